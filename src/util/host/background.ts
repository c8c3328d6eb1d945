import { common, shared } from "../shared.js";
import { firstOnIdle } from "./exit.js";
import { exitLimit } from "./exit-limit.js";
import { canLoosen, LooseResources } from "./resources.js";
import { onStuck } from "./stuck-sockets.js";
import { nextTurn, withTimeout } from "./timers.js";

// Background work keeps no process alive. Once the process has no other work, it waits for ours, once.

/** Marks work that an ending process waits for. */
export interface Delivery {
  /** What is lost if the process ends first, such as "a ping of heartbeat()". */
  readonly what: string;
  /** Milliseconds to wait. The default is `exitLimit()`. */
  readonly timeout?: number;
}

interface Pending extends Delivery {
  readonly settled: Promise<unknown>;
}

/** A process that is still there so long after its wait has found new work, and will get a new wait. */
const REVIVED_AFTER = 1000;

/** What was pending when the process last ran out of work. One copy of the package tells of it for all. */
const awaited = common("awaitedDeliveries", () => new Set<Delivery>());

const state = shared("background", () => ({
  pending: new Set<Pending>(),
  lastTasks: new Set<() => void>(),
  idleSince: undefined as number | undefined,
  stopWatching: undefined as (() => void) | undefined,
}));

/**
 * Calls `work` at once, and settles as it does. Until then, the sockets and timers that it uses keep no
 * process alive. So whoever needs the result must wait for it with `withTimeout`, or give a `delivery`.
 */
export function inBackground<T>(work: () => T | PromiseLike<T>, delivery?: Delivery): Promise<T> {
  const start = (): Promise<T> => new Promise((resolve) => resolve(work()));
  if (!canLoosen) return start();
  const resources = new LooseResources();
  const result = resources.run(start);
  const release = (): void => resources.release();
  const settled = result.then(release, release);
  if (delivery) track({ ...delivery, settled });
  return result;
}

/**
 * Calls `task` whenever the process runs out of work, until the returned function is called. Unlike
 * `beforeExit`, it also notices when only a connection of ours hangs on, and its deliveries share the one wait.
 */
export function onWorkDone(task: () => void): () => void {
  const own = (): void => task();
  state.lastTasks.add(own);
  watchWhileNeeded();
  return () => {
    state.lastTasks.delete(own);
    watchWhileNeeded();
  };
}

function track(pending: Pending): void {
  state.pending.add(pending);
  watchWhileNeeded();
  // If a `beforeExit` listener began this, Node must come round once more, unless the one wait has begun.
  if (state.idleSince === undefined) void nextTurn();
  else awaited.add(pending);
  void pending.settled.then(() => {
    state.pending.delete(pending);
    awaited.delete(pending);
    watchWhileNeeded();
  });
}

function watchWhileNeeded(): void {
  if (state.pending.size + state.lastTasks.size === 0) {
    state.stopWatching?.();
    state.stopWatching = undefined;
    state.idleSince = undefined;
  } else if (state.stopWatching === undefined) {
    const stops = [firstOnIdle(waitForDeliveries), onStuck(waitForDeliveries)];
    state.stopWatching = () => {
      for (const stop of stops) stop();
    };
  }
}

function waitForDeliveries(): void {
  for (const task of state.lastTasks) task();
  if (state.pending.size === 0) {
    state.idleSince = undefined;
    return;
  }
  const now = performance.now();
  const longest = Math.max(...Array.from(state.pending, timeoutOf));
  if (state.idleSince === undefined || now > state.idleSince + longest + REVIVED_AFTER) state.idleSince = now;
  for (const pending of state.pending) {
    awaited.add(pending);
    const left = state.idleSince + timeoutOf(pending) - now;
    if (left > 0) void waitFor(pending, Math.ceil(left));
  }
}

async function waitFor(pending: Pending, left: number): Promise<void> {
  await withTimeout(pending.settled, left, undefined);
  if (!state.pending.has(pending) || state.idleSince === undefined) return;
  // A timer can end just before the clock says so, and the rest must not make a second wait.
  state.idleSince = Math.min(state.idleSince, performance.now() - timeoutOf(pending));
}

function timeoutOf({ timeout = exitLimit() }: Delivery): number {
  return timeout;
}

/** What the process has waited for in vain. */
export function unanswered(): string[] {
  return Array.from(awaited, ({ what }) => what);
}
