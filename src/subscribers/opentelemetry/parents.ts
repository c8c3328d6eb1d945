import type { Context, Span } from "@opentelemetry/api";
import { current, nearestTraced, type RequestEvent, type UpdateEvent } from "../../core/public.js";
import { privateField } from "../../util/private-field.js";
import { context, trace } from "./api.js";
import { tracedOf } from "./traced.js";

type UpdateIds = Pick<UpdateEvent, "bot" | "updateId">;

const SAMPLED = 1;

/** Only the ids, as a span outlives its update and the event would pin the framework's context. */
const updateOfSpan = privateField<UpdateIds>();

/** Notes that `span` is that of an update or of one of its steps. */
export function noteUpdateSpan(span: Span, { bot, updateId }: UpdateIds): void {
  updateOfSpan.set(span, { bot, updateId });
}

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
    const isStray = request.updateId === undefined && span !== undefined && isInherited(span, request);
    return isStray ? trace.deleteSpan(active) : active;
  }

  // A worker's own span holds all its calls, also those that go to the chat of the update that started it.
  if (request.late && span?.isRecording() && current()?.updateId === request.updateId) return active;

  // No work runs inside `updates.init`, so its requests arrive in the context around it.
  const strayed =
    owner.span === "updates.init"
      ? span === undefined || span === traced.outer
      : span?.spanContext().traceId !== owner.traceId;
  return strayed ? trace.setSpan(active, traced.handler ?? traced.span) : active;
}

/** Whether a worker or a queue runs in `span` only because an update started it, whoever it now serves. */
function isInherited(span: Span, request: RequestEvent): boolean {
  const update = updateOfSpan.get(span);
  if (update === undefined) {
    const hasEnded = !span.isRecording() && (span.spanContext().traceFlags & SAMPLED) !== 0;
    return hasEnded && current()?.ended === true;
  }
  // The span of any other update was handed to this job on purpose.
  const running = current();
  if (running?.bot !== update.bot || running.updateId !== update.updateId) return false;
  // An update in progress may call another bot.
  return running.ended === true || request.bot === update.bot;
}
