import type { InFlightUpdate } from "../bot/in-flight.js";
import { updateBehind } from "../bot/request.js";
import type { UpdateRef } from "../bot/update-ref.js";
import { hasAsyncContext, storage } from "../events/async-storage.js";
import type { SpanEvent } from "../events/types.js";
import type { StepState } from "./step-state.js";

/** Where the running code stands within an update. It travels in the async context. */
export interface UpdateContext {
  readonly ref: UpdateRef;
  /** The innermost span that anyone hears. */
  readonly event: SpanEvent | undefined;
  /** The innermost step. */
  readonly step?: StepState;
}

/** The handler whose code is running, else the one that has taken the update. */
export function handlerIn({ ref, step }: UpdateContext): Pick<InFlightUpdate, "handler" | "site"> {
  return step?.step.kind === "handler" ? { handler: step.step.name, site: step.step.site } : ref.inFlight;
}

/** What the async context holds inside `detach`. */
const DETACHED = null;

/** Runs `work(argument)` in `context`, or as it is while the async context is off. */
export function runInContext<A, T>(context: UpdateContext, work: (argument: A) => T, argument: A): T {
  return hasAsyncContext() ? storage.run(context, work, argument) : work(argument);
}

export function runDetached<T>(work: () => T): T {
  return storage.run(DETACHED, work);
}

export function currentContext(): UpdateContext | undefined {
  return hasAsyncContext() ? ((storage.getStore() as UpdateContext | null) ?? undefined) : undefined;
}

/** The update of the request that `error` came from, for where the async context cannot be trusted. */
export function contextOfError(error: unknown): UpdateContext | undefined {
  const ref = updateBehind(error);
  return ref && { ref, event: ref.event };
}

export function isDetached(): boolean {
  return hasAsyncContext() && storage.getStore() === DETACHED;
}
