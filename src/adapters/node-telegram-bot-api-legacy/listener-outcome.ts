import { isAsyncFunction, outcomeOf, type Watch } from "../../util/host/outcome.js";
import { stateOfPromise } from "../../util/host/promise-watch.js";
import { type Bluebird, isBluebird, mirrored } from "./bluebird.js";

// The framework drops what a listener returns, so it starts nothing lazy and handles no rejection.

export interface ListenerOutcome {
  /** What to return to the framework. */
  readonly returned: unknown;
  /** Settles when the listener's promise does, if it has one that is safe to follow. */
  readonly mirror: Promise<unknown> | undefined;
}

/** Calls `listener` by way of `call`. A rejection stays exactly as handled or unhandled as it was. */
export function listenerOutcome(listener: object, call: () => unknown): ListenerOutcome {
  if (isAsyncFunction(listener)) {
    const mirror = call() as Promise<unknown>;
    return { mirror, returned: mirror.then() };
  }
  const { value, watch } = outcomeOf(call);
  if (isBluebird(value)) return followBluebird(value);
  // Such a promise tells nothing of this update.
  const endedBefore = watch?.isOlder && stateOfPromise(value as Promise<unknown>) !== "pending";
  return { returned: value, mirror: watch && !endedBefore ? mirrorOf(watch) : undefined };
}

function followBluebird(promise: Bluebird): ListenerOutcome {
  const taken = (promise._length?.() ?? 0) > 0;
  const { mirror, successor } = mirrored(promise);
  if (taken) successor.suppressUnhandledRejections();
  return { mirror, returned: successor };
}

function mirrorOf(watch: Watch): Promise<void> {
  return new Promise((resolve, reject) =>
    watch.onEnd((failed, value) => (failed ? reject(value) : resolve())),
  );
}
