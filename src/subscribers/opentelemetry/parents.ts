import type { Context } from "@opentelemetry/api";
import { current, nearestTraced, type RequestEvent } from "../../core/public.js";
import { context, trace } from "./api.js";
import { tracedOf } from "./traced.js";

/**
 * The context to start a request's span in. That is the active one, so that the user's own spans
 * nest, unless it has strayed from the update or the start-up step that the request is made for.
 */
export function contextOfRequest(request: RequestEvent): Context {
  const active = context.active();
  const { traceId, spanId, traceFlags = 0 } = request;
  // A request that outlives its update comes with that update's ids.
  if (traceId !== undefined && spanId !== undefined) {
    const strayed = trace.getSpanContext(active)?.traceId !== traceId;
    return strayed ? trace.setSpanContext(active, { traceId, spanId, traceFlags }) : active;
  }

  const owner = request.parent && nearestTraced(request.parent);
  const traced = tracedOf(owner);
  const span = trace.getSpan(active);
  if (owner === undefined || traced === undefined) {
    // What an update has left behind still runs in its ended span, whoever it now serves.
    const isLeftOver = request.updateId === undefined && span?.isRecording() === false && current()?.ended;
    return isLeftOver ? trace.deleteSpan(active) : active;
  }

  // No work runs inside `updates.init`, so its requests arrive in the context around it.
  const strayed =
    owner.span === "updates.init"
      ? span === undefined || span === traced.outer
      : span?.spanContext().traceId !== owner.traceId;
  return strayed ? trace.setSpan(active, traced.handler ?? traced.span) : active;
}
