import { types } from "node:util";
import { isBluebird, mirrored } from "./bluebird.js";

// The framework drops what a listener returns. To learn how that ends we must handle its rejection,
// and so must raise it again, but only if nobody else handles it: `const sent = send(); sent.catch(log);
// return sent` must not end the process.

export interface Outcome {
  /** What to return to the framework. */
  readonly returned: unknown;
  /** Settles as the listener's promise does, if it has one that is safe to follow. */
  readonly mirror?: Promise<unknown>;
}

/** Calls `listener` by way of `call`. A rejection stays exactly as handled or unhandled as it was. */
export function outcomeOf(listener: object, call: () => unknown): Outcome {
  // Nobody else can have the promise of an async function.
  if (types.isAsyncFunction(listener) && !types.isGeneratorFunction(listener)) {
    const mirror = call() as Promise<unknown>;
    return { mirror, returned: mirror.then() };
  }

  const release = watchClaims();
  let pending: Promise<unknown> | undefined;
  try {
    const result = recording(call);
    if (isBluebird(result)) {
      const claimed = (result._length?.() ?? 0) > 0;
      const { mirror, successor } = mirrored(result);
      if (claimed) successor.suppressUnhandledRejections();
      return { mirror, returned: successor };
    }
    // An older promise has an owner, and the `then` of anything else may start work, as a query builder's does.
    if (!isPlainPromise(result) || !claims.has(result)) return { returned: result };

    const claimed = claims.get(result) === true;
    const mirror = result.then();
    claims.set(result, claimed);
    pending = mirror.then(release, (error: unknown) => {
      release();
      if (!claims.get(result)) throw error;
    });
    return { mirror, returned: pending };
  } finally {
    if (pending === undefined) release();
  }
}

function isPlainPromise(value: unknown): value is Promise<unknown> {
  return types.isPromise(value) && value.then === Promise.prototype.then;
}

/** The promises that listeners made, and whether anything waits for them. */
const claims = new WeakMap<object, boolean>();
let listenersRunning = 0;
let watchers = 0;
let stopHook: (() => void) | undefined;

function recording(call: () => unknown): unknown {
  listenersRunning++;
  try {
    return call();
  } finally {
    listenersRunning--;
  }
}

/** Keeps `claims` up to date until the returned function is called. The hook taxes every promise meanwhile. */
function watchClaims(): () => void {
  if (watchers++ === 0) stopHook = startHook();
  return () => {
    if (--watchers === 0) stopHook?.();
  };
}

function startHook(): (() => void) | undefined {
  try {
    return process.getBuiltinModule("node:v8").promiseHooks.onInit((promise, parent) => {
      if (listenersRunning > 0) claims.set(promise, false);
      if (parent && claims.has(parent)) claims.set(parent, true);
    }) as () => void;
  } catch {
    // A runtime without promise hooks follows only async functions.
    return undefined;
  }
}
