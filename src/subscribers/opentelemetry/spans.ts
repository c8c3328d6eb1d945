import type { Context, Span, SpanOptions, Tracer, TracerProvider } from "@opentelemetry/api";
import type { Ended, SpanEvent } from "../../core/public.js";
import { INVALID_TRACEID, SCOPE, trace } from "./api.js";
import { hrTimeOf, startTimeOf } from "./clock.js";
import { warnUnlessContextWorks } from "./contexts.js";
import { describeFailure, hasFailed } from "./describe.js";
import { spanNamer } from "./names.js";
import { setTraced, type Traced, tracedOf } from "./traced.js";

/** Starts the span of an event, dated from the event, and leaves its ids on the event. */
export type StartSpan = (
  event: SpanEvent,
  detail: string | undefined,
  options: SpanOptions,
  parent: Context,
) => Traced;

export function spanStarter(prefix: string, given: TracerProvider | undefined): StartSpan {
  let provider: TracerProvider | undefined;
  let tracer: Tracer;
  let checked = false;
  const nameOf = spanNamer(prefix);

  return (event, detail, options, parent) => {
    // Asked each time: a tracer from before the SDK started stays a no-op if the SDK has its own copy of the API.
    const current = given ?? trace.getTracerProvider();
    if (current !== provider) {
      tracer = current.getTracer(SCOPE);
      provider = current;
    }

    const name = nameOf(event.span, detail);
    const startTime = startTimeOf(event);
    // Unless it is told, Sentry's provider puts all the spans that have no parent in one trace.
    const { kind, attributes, links, root = trace.getSpan(parent) === undefined } = options;
    const span = tracer.startSpan(
      name,
      { kind, attributes, links, root, startTime: hrTimeOf(startTime) },
      parent,
    );
    const { traceId, spanId, traceFlags } = span.spanContext();
    if (traceId !== INVALID_TRACEID) {
      event.traceId = traceId;
      event.spanId = spanId;
      event.traceFlags = traceFlags;
      if (!checked) warnUnlessContextWorks(event);
      checked = true;
    }
    return setTraced(event, span, startTime);
  };
}

/** Ends the span of an event, if it has one that is open. */
export function endSpan<Event extends SpanEvent & Ended>(
  event: Event,
  describe: (span: Span, event: Event) => void,
): void {
  const traced = tracedOf(event);
  if (traced === undefined || traced.ended) return;
  traced.ended = true;
  const { span } = traced;
  const endTime = hrTimeOf(traced.startTime + event.duration);
  if (span.isRecording()) {
    describe(span, event);
    if (hasFailed(event)) describeFailure(span, event, endTime);
  }
  span.end(endTime);
}
