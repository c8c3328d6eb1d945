import { type AsyncLocalStorage, AsyncResource } from "node:async_hooks";

/** Runs `work` in the async context that was captured. */
export type InContext = <T>(work: () => T) => T;

/** Captures the async context of the running code: the stores of every AsyncLocalStorage, ours or not. */
export function captureContext(): InContext {
  const resource = new AsyncResource("gramscope");
  return (work) => resource.runInAsyncScope(work);
}

/** Stops a storage from taxing every promise, until it is next used. */
export function releaseStorage(storage: AsyncLocalStorage<unknown>): void {
  storage.disable();
}
