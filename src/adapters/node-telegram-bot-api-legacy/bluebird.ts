import { captureContext } from "../../util/host/async-context.js";
import { patch } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";

// The promises of 0.6x are Bluebird's. They can be cancelled, have more methods than native ones, and
// only print a rejection that nobody handles. So none may be replaced by a native promise.

type Callback = ((value: unknown) => unknown) | null | undefined;

export interface Bluebird {
  then(onFulfilled?: Callback, onRejected?: Callback): Bluebird;
  finally(handler: () => unknown): Bluebird;
  isFulfilled(): boolean;
  isRejected(): boolean;
  isCancelled(): boolean;
  value(): unknown;
  reason(): unknown;
  suppressUnhandledRejections(): void;
  /** Private: how many callbacks wait for it. Nothing public tells whether a rejection has a taker. */
  _length?(): number;
}

export function isBluebird(value: unknown): value is Bluebird {
  return hasMethods(value, "then", "finally", "isCancelled", "suppressUnhandledRejections");
}

export interface Mirrored {
  /** A native promise with the same outcome. It rejects with an AbortError on a cancel. */
  readonly mirror: Promise<unknown>;
  /** Takes the place of the original: a cancel goes up through it, and a rejection down. */
  readonly successor: Bluebird;
}

/** Unless it is cancelled, the successor also waits for what `before` returns. */
export function mirrored(promise: Bluebird, before?: () => unknown): Mirrored {
  let successor = promise;
  const mirror = new Promise((resolve, reject) => {
    successor = promise.finally(() => {
      if (promise.isFulfilled()) resolve(promise.value());
      else if (promise.isRejected()) reject(promise.reason());
      else return reject(new DOMException("The call was cancelled.", "AbortError"));
      return before?.();
    });
  });
  return { mirror, successor };
}

/**
 * Has the callbacks of a chain run in the async context that added them, as native ones do. Bluebird
 * runs them in batches, where a request would be put down to another user's update.
 */
export function keepContext(promise: Bluebird): Bluebird {
  patch(promise, "then", (then) => (onFulfilled, onRejected) => {
    const asCaller = captureContext();
    const bound = (callback: Callback): Callback =>
      typeof callback === "function"
        ? function (this: unknown, value) {
            return asCaller(() => callback.call(this, value));
          }
        : callback;
    return keepContext(then.call(promise, bound(onFulfilled), bound(onRejected)));
  });
  return promise;
}
