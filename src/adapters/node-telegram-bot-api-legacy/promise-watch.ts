import { inspect } from "node:util";

// Looks at promises through V8's hooks, which is the one way that does not count as handling them.
// The hooks tax every promise in the process, so they are on only while somebody holds them.

/** What is known of a promise that was made inside `recording`. */
export interface Takers {
  /** How many `then` calls and awaits it has had. */
  count: number;
  settled: boolean;
}

const takers = new WeakMap<object, Takers>();
const takersOfParent = new WeakMap<object, Takers>();
const onSettling = new WeakMap<object, (() => void)[]>();
let recordings = 0;
let holders = 0;
let stopHooks: (() => void) | undefined;

/** Turns the hooks on, until the returned function is called. */
export function holdHooks(): () => void {
  if (holders++ === 0) stopHooks = startHooks();
  return () => {
    if (--holders === 0) stopHooks?.();
  };
}

/** Runs `work`, and counts the takers of each promise that it makes. */
export function recording(work: () => unknown): unknown {
  recordings++;
  try {
    return work();
  } finally {
    recordings--;
  }
}

export function takersOf(promise: Promise<unknown>): Takers | undefined {
  return takers.get(promise);
}

/** Resolves when `promise` settles either way. `undefined` if it has, or if we cannot tell. */
export function settlingOf(promise: Promise<unknown>): Promise<void> | undefined {
  const isPending = /^Promise \{\s*<pending>/.test(inspect(promise, { depth: 0, customInspect: false }));
  if (stopHooks === undefined || !isPending) return undefined;
  return new Promise((resolve) => {
    if (!onSettling.get(promise)?.push(resolve)) onSettling.set(promise, [resolve]);
  });
}

function init(promise: object, parent: object | undefined): void {
  if (recordings > 0) takers.set(promise, { count: 0, settled: false });
  const known = parent && takers.get(parent);
  if (known === undefined) return;
  known.count++;
  takersOfParent.set(promise, known);
}

function settled(promise: object): void {
  const own = takers.get(promise);
  if (own) own.settled = true;
  // V8 also names an async function's promise as the parent of what that function awaits. No real
  // taker settles before its parent.
  const parents = takersOfParent.get(promise);
  if (parents?.settled === false) parents.count--;
  takersOfParent.delete(promise);
  for (const resolve of onSettling.get(promise)?.splice(0) ?? []) queueMicrotask(resolve);
}

function startHooks(): (() => void) | undefined {
  try {
    return process.getBuiltinModule("node:v8").promiseHooks.createHook({ init, settled }) as () => void;
  } catch {
    // On a runtime without them, only async functions are followed.
    return undefined;
  }
}
