import { isAsyncFunction, isPlainPromise, type Outcome, outcomeOf } from "../../util/host/outcome.js";
import { hasPromiseHooks } from "../../util/host/promise-watch.js";
import { shared } from "../../util/shared.js";

// `perform` awaits what its task returns, which is right only where a framework would await it too. A value
// that goes back to the user's code travels through `perform` sealed in its outcome, and is unsealed after.

type Work<A extends unknown[], T> = (...args: A) => T;

const seals = shared("sealedOutcomes", () => new WeakSet<object>());

/**
 * Has `observe` run a user's `work` as a task, and returns the very value that `work` returned. A task lasts
 * until a native promise settles. Any other thenable is left unstarted, and ends its task at once.
 *
 * @example
 * keepValue(work, (sealed) => runTask(sealed, settled, span));
 */
export function keepValue<A extends unknown[], T>(work: Work<A, T>, observe: (sealed: Work<A, T>) => T): T {
  return unseal(observe(sealing(work)));
}

/** `work`, with a result that only `perform` and `unseal` can read. */
export function sealing<A extends unknown[], T>(work: Work<A, T>): Work<A, T> {
  if (isAsyncFunction(work)) return work;
  return (...args) => {
    const outcome = outcomeOf(() => work(...args));
    // Without hooks, chaining is the one way to follow a promise. That will do for one with no members.
    if (!hasPromiseHooks() && isPlainPromise(outcome.value) && !hasMembers(outcome.value))
      return outcome.value;
    seals.add(outcome);
    return outcome as T;
  };
}

export function unseal<T>(result: T): T {
  return isSealed(result) ? (result.value as T) : result;
}

export function isSealed(result: unknown): result is Outcome {
  return seals.has(result as object);
}

/** Whether a promise has something of its own, such as `cancel`, that one chained to it would lack. */
export function hasMembers(promise: object): boolean {
  for (const key in promise) if (Object.hasOwn(promise, key)) return true;
  return false;
}
