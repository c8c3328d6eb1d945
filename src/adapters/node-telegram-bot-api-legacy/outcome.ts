import { types } from "node:util";
import { type Bluebird, isBluebird, mirrored } from "./bluebird.js";
import { holdHooks, recording, settlingOf, takersOf } from "./promise-watch.js";

// The framework drops what a listener returns. To learn how that ends we must handle its rejection,
// and so must raise it again, but only if nobody else handles it: `const sent = send(); sent.catch(log);
// return sent` must not end the process.

export interface Outcome {
  /** What to return to the framework. */
  readonly returned: unknown;
  /** Settles when the listener's promise does, if it has one that is safe to follow. */
  readonly mirror?: Promise<unknown> | undefined;
}

/** Calls `listener` by way of `call`. A rejection stays exactly as handled or unhandled as it was. */
export function outcomeOf(listener: object, call: () => unknown): Outcome {
  // Nobody else can have the promise of an async function.
  if (types.isAsyncFunction(listener) && !types.isGeneratorFunction(listener)) {
    const mirror = call() as Promise<unknown>;
    return { mirror, returned: mirror.then() };
  }

  const release = holdHooks();
  let outcome: Outcome | undefined;
  try {
    const returned = recording(call);
    if (isBluebird(returned)) return followBluebird(returned);
    // The `then` of anything else may start work, as a query builder's does.
    const isPlain = types.isPromise(returned) && returned.then === Promise.prototype.then;
    outcome = isPlain ? followNative(returned) : { returned };
    return outcome;
  } finally {
    if (outcome?.mirror) outcome.mirror.then(release, release);
    else release();
  }
}

function followBluebird(promise: Bluebird): Outcome {
  const taken = (promise._length?.() ?? 0) > 0;
  const { mirror, successor } = mirrored(promise);
  if (taken) successor.suppressUnhandledRejections();
  return { mirror, returned: successor };
}

const raising = new WeakSet<object>();

function followNative(promise: Promise<unknown>): Outcome {
  const takers = takersOf(promise);
  // An older promise may have takers that we never saw, so we only wait for it.
  if (takers === undefined) return { returned: promise, mirror: settlingOf(promise) };

  const mirror = promise.then();
  takers.count--;
  // Several listeners may return one promise, which is still one rejection.
  if (raising.has(promise)) return { mirror, returned: promise };
  raising.add(promise);
  const returned = mirror.catch((error: unknown) => {
    if (takers.count === 0) throw error;
  });
  return { mirror, returned };
}
