import type { Attributes, TracerProvider } from "@opentelemetry/api";
import type { AfterUpdateEvent, Subscriber } from "../../core/public.js";
import { ROOT_CONTEXT, SCOPE, SpanStatusCode, trace } from "./api.js";
import { ATTR } from "./attributes.js";

interface Wanted {
  readonly spanPrefix: string;
  readonly includeIds: boolean;
  readonly tracerProvider: TracerProvider | undefined;
}

/** A lost reply and a payment are often known only after their update's span has ended, so each gets its own. */
export function replySpans({ spanPrefix, includeIds, tracerProvider }: Wanted): Subscriber {
  function mark(name: string, event: AfterUpdateEvent, own: Attributes, errorType: string | undefined): void {
    const { traceId, spanId, traceFlags = 0 } = event;
    if (traceId === undefined || spanId === undefined) return;
    const parent = trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags });
    const attributes = {
      [ATTR.bot]: event.bot,
      [ATTR.handler]: event.handler,
      [ATTR.userId]: includeIds ? event.userId?.toString() : undefined,
      [ATTR.errorType]: errorType,
      ...own,
    };
    const tracer = (tracerProvider ?? trace.getTracerProvider()).getTracer(SCOPE);
    const span = tracer.startSpan(`${spanPrefix}.${name}`, { attributes }, parent);
    if (errorType !== undefined) span.setStatus({ code: SpanStatusCode.ERROR });
    span.end();
  }

  return {
    "reply.lost"(event) {
      const attributes = { [ATTR.rpcMethod]: event.method, [ATTR.failureReason]: event.reason };
      mark("reply.lost", event, attributes, "ReplyLost");
    },
    payment(event) {
      const attributes = {
        [ATTR.paymentState]: event.state,
        [ATTR.paymentCurrency]: event.currency,
        [ATTR.paymentAmount]: event.amount,
        [ATTR.paymentChargeId]: includeIds ? event.chargeId : undefined,
      };
      mark(
        "payment",
        event,
        attributes,
        event.state === "failed" ? (event.errorType ?? "_OTHER") : undefined,
      );
    },
  };
}
