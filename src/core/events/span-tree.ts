import type { SpanEvent, UpdateEvent } from "./types.js";

/**
 * The update that a span is, or is part of.
 *
 * @example
 * subscribe({ "request.stop": (event) => console.log(event.method, updateOf(event)?.type) });
 */
export function updateOf(event: SpanEvent): UpdateEvent | undefined {
  let span: SpanEvent | undefined = event;
  while (span && span.span !== "update") span = span.parent;
  return span as UpdateEvent | undefined;
}

/**
 * The span itself if `opentelemetry()` traces it, else the nearest traced one within its update.
 *
 * @example
 * subscribe({ "middleware.stop": (event) => console.log(nearestTraced(event)?.traceId) });
 */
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

/**
 * Makes a place for what a subscriber carries from a span's start to its end. It lives as long as the event.
 *
 * @example
 * const heap = local<number>("heap");
 * subscribe({
 *   "update.start": (event) => heap.set(event, process.memoryUsage().heapUsed),
 *   "update.stop": (event) => console.log(heap.get(event)),
 * });
 */
export function local<Value>(description: string): Local<Value> {
  const key = Symbol(description);
  return {
    get: (event) => event?.locals[key] as Value | undefined,
    set: (event, value) => {
      event.locals[key] = value;
    },
  };
}
