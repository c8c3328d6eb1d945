import type { Span } from "@opentelemetry/api";
import type { SpanEvent } from "../../core/public.js";
import type { Siblings } from "./contexts.js";

/** The span that an event has been given. */
export interface Traced {
  readonly span: Span;
  /** Epoch ms. */
  readonly startTime: number;
  ended: boolean;
  /** For an update: the span of the handler that is running. */
  handler: Span | undefined;
  /** For an update: the contexts of its steps. */
  steps: Siblings | undefined;
  /** For `updates.init`: the span that was active around it. */
  outer: Span | undefined;
}

// Shared by every subscriber and every copy of this package, so that an event gets one span at most.
const KEY = Symbol.for("gramscope.opentelemetry.span");

export function tracedOf(event: SpanEvent | undefined): Traced | undefined {
  return event?.locals[KEY] as Traced | undefined;
}

export function setTraced(event: SpanEvent, span: Span, startTime: number): Traced {
  const traced: Traced = {
    span,
    startTime,
    ended: false,
    handler: undefined,
    steps: undefined,
    outer: undefined,
  };
  event.locals[KEY] = traced;
  return traced;
}
