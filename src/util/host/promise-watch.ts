import { inspect } from "node:util";
import { shared } from "../shared.js";

// Looks at promises through V8's hooks, which is the one way that does not count as handling them.
// The hooks tax every promise in the process, so they are on only while somebody holds them.

/** What is known of a promise that was made inside `recording`, or given to `takersOf`. */
export interface Takers {
  /** How many `then` calls and awaits it has had. It may be too high until the promise has settled. */
  count: number;
  settled: boolean;
  /** The job in which it was returned to the bot. Its own async function cannot run again within that. */
  returnedIn: number | undefined;
  /** Whether it gained a taker in that job, which is sure to be a real one. */
  takenAtOnce: boolean;
  /** The hooks that saw it being made. Under any others, it may have takers that were not counted. */
  readonly madeUnder: object | undefined;
  /** Called when it has gained a taker or has settled. */
  onChange: (() => void) | undefined;
}

// Shared, or one copy of this package would take another's `then` for the bot's.
const state = shared("promiseWatch", () => ({
  takers: new WeakMap<object, Takers>(),
  takersOfParent: new WeakMap<object, Takers>(),
  recordings: 0,
  holders: 0,
  /** Counts the callbacks and awaits that promises have set going. */
  job: 0,
  isOwnTaker: false,
  stopHooks: undefined as (() => void) | undefined,
  hasHooks: undefined as boolean | undefined,
}));

/** False on Bun, Deno and Workers. */
export function hasPromiseHooks(): boolean {
  if (state.hasHooks === undefined) {
    const release = holdHooks();
    state.hasHooks = state.takers.has(recording(() => Promise.resolve()));
    release();
  }
  return state.hasHooks;
}

/** Turns the hooks on, until the returned function is called. */
export function holdHooks(): () => void {
  if (state.holders++ === 0) state.stopHooks = startHooks();
  return () => {
    if (--state.holders === 0) state.stopHooks?.();
  };
}

/** Runs `work`, and counts the takers of each promise that it makes. The hooks must be held. */
export function recording<T>(work: () => T): T {
  state.recordings++;
  try {
    return work();
  } finally {
    state.recordings--;
  }
}

/** The takers of a promise that is about to be returned. For one that was not recorded, the count starts now. */
export function takersOf(promise: object): Takers {
  const known = state.takers.get(promise);
  if (known === undefined || !areAllCounted(known)) return record(promise, undefined);
  known.returnedIn = state.job;
  return known;
}

export function areAllCounted({ madeUnder }: Takers): boolean {
  return madeUnder !== undefined && madeUnder === state.stopHooks;
}

/** Runs `take`, whose `then` calls are ours and so are not counted. */
export function uncounted(take: () => unknown): void {
  state.isOwnTaker = true;
  try {
    take();
  } finally {
    state.isOwnTaker = false;
  }
}

export function stateOfPromise(promise: Promise<unknown>): "pending" | "rejected" | "fulfilled" {
  const printed = inspect(promise, { depth: 0, customInspect: false, colors: false, maxStringLength: 0 });
  const found = /^[^{]*\{\s*<(pending|rejected)>/.exec(printed)?.[1];
  return (found as "pending" | "rejected" | undefined) ?? "fulfilled";
}

function record(promise: object, madeUnder: object | undefined): Takers {
  const takers: Takers = {
    count: 0,
    settled: false,
    returnedIn: undefined,
    takenAtOnce: false,
    madeUnder,
    onChange: undefined,
  };
  state.takers.set(promise, takers);
  return takers;
}

function init(promise: object, parent: object | undefined): void {
  if (state.isOwnTaker) return;
  if (state.recordings > 0) record(promise, state.stopHooks);
  const known = parent && state.takers.get(parent);
  if (known === undefined) return;
  known.count++;
  if (known.returnedIn === state.job) known.takenAtOnce = true;
  state.takersOfParent.set(promise, known);
  // The taker of a settled promise is real, and what we add now still runs before it.
  if (known.settled) known.onChange?.();
  else if (known.onChange) queueMicrotask(known.onChange);
}

function before(): void {
  state.job++;
}

function settled(promise: object): void {
  const own = state.takers.get(promise);
  if (own) own.settled = true;
  if (own?.onChange) queueMicrotask(own.onChange);
  // V8 also names an async function's promise as the parent of what that function awaits. No real
  // taker settles before its parent.
  const parents = state.takersOfParent.get(promise);
  if (parents?.settled === false) parents.count--;
  state.takersOfParent.delete(promise);
}

function startHooks(): (() => void) | undefined {
  try {
    return process
      .getBuiltinModule("node:v8")
      .promiseHooks.createHook({ init, before, settled }) as () => void;
  } catch {
    return undefined;
  }
}
