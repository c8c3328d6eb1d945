import type { Span } from "@opentelemetry/api";
import { nearestTraced, type StopOf, type Subscriber, updateOf } from "../../core/public.js";
import { context, SUBSCRIBER, trace } from "./api.js";
import { ATTR } from "./attributes.js";
import { within } from "./contexts.js";
import { noteUpdateSpan } from "./parents.js";
import { endSpan, type StartSpan } from "./spans.js";
import { tracedOf } from "./traced.js";

/** The spans of `span()`. A client's call gets none, since OpenTelemetry's own instrumentations make those. */
export function operationSpans(start: StartSpan): Subscriber {
  return {
    outgoingCalls: false,
    "operation.start"(event) {
      const owner = event.automatic || tracedOf(event) ? undefined : nearestTraced(event);
      const [outer, update] = [tracedOf(owner)?.span, updateOf(event)];
      if (outer === undefined || update === undefined) return;
      // The active span may be the user's own, within the same trace.
      const active = context.active();
      const strayed = trace.getSpanContext(active)?.traceId !== owner?.traceId;
      const { span } = start(event, event.name, {}, strayed ? trace.setSpan(active, outer) : active);
      noteUpdateSpan(span, update);
      event.wrap(within(span), SUBSCRIBER);
    },
    "operation.stop": (event) => endSpan(event, describeOperation),
    "operation.exception": (event) => endSpan(event, describeOperation),
  };
}

function describeOperation(span: Span, { name, kind }: StopOf<"operation">): void {
  span.setAttribute(ATTR.operation, name);
  span.setAttribute(ATTR.operationKind, kind);
}
