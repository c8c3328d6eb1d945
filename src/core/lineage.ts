import type { SpanEvent, UpdateEvent } from "./events.js";

/** The update that a span is, or is part of. */
export function updateOf(event: SpanEvent): UpdateEvent | undefined {
  let span: SpanEvent | undefined = event;
  while (span && span.span !== "update") span = span.parent;
  return span as UpdateEvent | undefined;
}

/** The span itself if it is traced, else the nearest traced one within its update. */
export function nearestTraced(event: SpanEvent): SpanEvent | undefined {
  let span: SpanEvent | undefined = event;
  // An update is a trace of its own, apart from its poll's.
  while (span && span.traceId === undefined) span = span.span === "update" ? undefined : span.parent;
  return span;
}

/** A typed place in `event.locals`. */
export interface Local<Value> {
  get(event: SpanEvent | undefined): Value | undefined;
  set(event: SpanEvent, value: Value): void;
}

export function local<Value>(description: string): Local<Value> {
  const key = Symbol(description);
  return {
    get: (event) => event?.locals[key] as Value | undefined,
    set: (event, value) => {
      event.locals[key] = value;
    },
  };
}
