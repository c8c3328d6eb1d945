import { AsyncLocalStorage } from "node:async_hooks";
import { releaseStorage } from "../../util/host/async-context.js";
import { shared } from "../../util/shared.js";

// On Node 20 and 22 a storage in use taxes every promise in the process, so it runs only on demand.
const state = shared("storage", () => ({ storage: new AsyncLocalStorage<unknown>(), holders: 0 }));

/** Follows each update across awaits, while somebody holds it. */
export const { storage } = state;

/** Turns the async context on, until the returned function is called. */
export function holdAsyncContext(): () => void {
  state.holders++;
  return () => {
    if (--state.holders === 0) releaseStorage(storage);
  };
}

export function hasAsyncContext(): boolean {
  return state.holders > 0;
}
