import { hasAsyncContext, storage } from "../events/async-storage.js";
import type { SpanEvent } from "../events/types.js";
import type { UpdateRef } from "./update-ref.js";

/** Where the running code stands within an update. It travels in the async context. */
export interface UpdateContext {
  readonly ref: UpdateRef;
  /** The innermost span that anyone hears. */
  readonly event: SpanEvent | undefined;
  readonly handler: string | undefined;
}

/** Runs `work` in `context`, or as it is while the async context is off. */
export function runInContext<T>(context: UpdateContext, work: () => T): T {
  return hasAsyncContext() ? storage.run(context, work) : work();
}

export function currentContext(): UpdateContext | undefined {
  return hasAsyncContext() ? (storage.getStore() as UpdateContext | undefined) : undefined;
}
