import type { Context, Span } from "@opentelemetry/api";
import { redact } from "../../redaction/secrets.js";
import { isObject, read } from "../../util/values.js";
import { createContextKey, trace } from "./api.js";
import { URL_ATTRIBUTES } from "./attributes.js";

/** Where HTTP instrumentation keeps the server's span, and routers the route that will name it. */
const RPC_METADATA = createContextKey("OpenTelemetry SDK Context Key RPC_METADATA");

/** Masks the token in the spans of the HTTP request that brought an update, as webhook paths often hold it. */
export function redactIncoming(active: Context): void {
  const request = active.getValue(RPC_METADATA);
  const server = read(request, "span") as Span | undefined;
  const innermost = trace.getSpan(active);
  if (server) redactUrl(server);
  if (innermost && innermost !== server) redactUrl(innermost);

  const route = read(request, "route");
  if (isObject(request) && typeof route === "string") Object.assign(request, { route: redact(route) });
}

/** The API cannot read a span, but the SDK's spans show their name and attributes. */
function redactUrl(span: Span): void {
  if (!span.isRecording()) return;
  const attributes = read(span, "attributes");
  for (const key of URL_ATTRIBUTES) {
    const clean = masked(read(attributes, key));
    if (clean !== undefined) span.setAttribute(key, clean);
  }
  const name = masked(read(span, "name"));
  if (name !== undefined) span.updateName(name);
}

/** `undefined` when there is nothing to mask. */
function masked(value: unknown): string | undefined {
  if (typeof value !== "string") return undefined;
  const clean = redact(value);
  return clean === value ? undefined : clean;
}

/**
 * What `redactSpans()` returns: a `SpanProcessor` for version 2 or 3 of the SDK.
 *
 * @example
 * const processor: RedactingSpanProcessor = redactSpans();
 */
export interface RedactingSpanProcessor {
  onStart(): void;
  onEnd(span: object): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

/**
 * A span processor that masks bot tokens in the spans that gramscope does not make, such as a file
 * download's: in their names, attributes, events and status. List it before the one that exports.
 *
 * @example
 * new NodeSDK({ spanProcessors: [redactSpans(), new BatchSpanProcessor({ exporter })] });
 */
export function redactSpans(): RedactingSpanProcessor {
  return {
    onStart() {},
    // In place, as an ended span ignores its setters, and no setter reaches an event.
    onEnd(span) {
      maskField(span, "name");
      maskField(read(span, "status"), "message");
      maskFields(read(span, "attributes"));
      for (const event of read(span, "events") as Iterable<object>) {
        maskField(event, "name");
        maskFields(read(event, "attributes"));
      }
    },
    async forceFlush() {},
    async shutdown() {},
  };
}

function maskFields(holder: unknown): void {
  if (isObject(holder)) for (const key of Object.keys(holder)) maskField(holder, key);
}

function maskField(holder: unknown, key: string): void {
  const value = read(holder, key);
  const clean = Array.isArray(value) ? value.map((item) => masked(item) ?? item) : masked(value);
  if (clean !== undefined) Reflect.set(holder as object, key, clean);
}
