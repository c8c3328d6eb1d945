import { type AsyncLocalStorage, AsyncResource } from "node:async_hooks";
import { onWorkers } from "./runtime.js";

/** Runs `work` in the async context that was captured. */
export type InContext = <T>(work: () => T) => T;

/** Captures the async context of the running code: the stores of every AsyncLocalStorage, ours or not. */
export function captureContext(): InContext {
  const resource = new AsyncResource("gramscope");
  return (work) => {
    let entered = false;
    try {
      return resource.runInAsyncScope(() => {
        entered = true;
        return work();
      });
    } catch (error) {
      if (entered) throw error;
      // A Worker refuses to enter the context of another request.
      return work();
    }
  };
}

/** Stops a storage from taxing every promise, until it is next used. */
export function releaseStorage(storage: AsyncLocalStorage<unknown>): void {
  // A Worker's storage costs nothing, and cannot be disabled.
  if (!onWorkers) storage.disable();
}
