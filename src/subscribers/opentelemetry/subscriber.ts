import type { TracerProvider } from "@opentelemetry/api";
import type { Subscriber } from "../../core/public.js";
import { checkOptions, rules } from "../../options/check.js";
import { read } from "../../util/values.js";
import { SUBSCRIBER, trace } from "./api.js";
import { forceFlush } from "./force-flush.js";
import { initSpans } from "./init.js";
import { operationSpans } from "./operations.js";
import { replySpans } from "./replies.js";
import { requestSpans } from "./requests.js";
import { spanStarter } from "./spans.js";
import { middlewareSpans, updateSpans } from "./updates.js";

/**
 * The options of `opentelemetry()`.
 *
 * @example
 * opentelemetry({ spanPrefix: "shop", traceMiddleware: false });
 */
export interface OpenTelemetryOptions {
  /** What every span's name starts with. Default `telegram`. */
  spanPrefix?: string | undefined;
  /** Whether a poll that brought updates or failed has a span. Default true. */
  tracePolling?: boolean | undefined;
  /** Whether each middleware has a span. Default true. */
  traceMiddleware?: boolean | undefined;
  /** Whether each Bot API call has a span. Default true. */
  traceRequests?: boolean | undefined;
  /** Whether spans carry user and chat ids. Default true. */
  includeIds?: boolean | undefined;
  /** The default is the global provider, whether it is registered before or after `subscribe`. */
  tracerProvider?: TracerProvider | undefined;
}

/**
 * A subscriber that traces each update with its middleware, handler and requests, and keeps the
 * URLs of Bot API calls, which hold the token, from OpenTelemetry's HTTP instrumentation.
 *
 * @example
 * subscribe(opentelemetry());
 */
export function opentelemetry(options: OpenTelemetryOptions = {}): Subscriber {
  checkOptions("opentelemetry()", options, {
    spanPrefix: rules.text,
    tracePolling: rules.boolean,
    traceMiddleware: rules.boolean,
    traceRequests: rules.boolean,
    includeIds: rules.boolean,
    tracerProvider: {
      allowed: "a TracerProvider, which has a getTracer method",
      accepts: (value) => typeof read(value, "getTracer") === "function",
    },
  });
  const {
    spanPrefix = "telegram",
    tracePolling = true,
    traceMiddleware = true,
    traceRequests = true,
    includeIds = true,
  } = options;
  const start = spanStarter(spanPrefix, options.tracerProvider);

  return {
    name: SUBSCRIBER,
    flush: () => forceFlush(options.tracerProvider ?? trace.getTracerProvider()),
    ...initSpans(start),
    ...updateSpans(start, includeIds),
    ...(traceMiddleware ? middlewareSpans(start) : {}),
    ...operationSpans(start),
    ...replySpans({ spanPrefix, includeIds, tracerProvider: options.tracerProvider }),
    ...requestSpans(start, { tracePolling, traceRequests, includeIds }),
  };
}
