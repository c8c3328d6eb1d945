import type { Context } from "@opentelemetry/api";
import type { RequestEvent, SpanEvent, StopOf, Subscriber } from "../../core/public.js";
import { context, ROOT_CONTEXT, SpanKind, SUBSCRIBER, trace } from "./api.js";
import { unsuppressed, untraced } from "./contexts.js";
import {
  describePolling,
  describeRequest,
  describeRequestWithIds,
  pollingAttributes,
  requestAttributes,
} from "./describe.js";
import { contextOfRequest } from "./parents.js";
import { endSpan, type StartSpan } from "./spans.js";
import { tracedOf } from "./traced.js";

interface Wanted {
  tracePolling: boolean;
  traceRequests: boolean;
  includeIds: boolean;
}

/**
 * The spans of requests and polls. An idle bot polls all day, so a poll's spans are made only once
 * its answer shows that it brought updates or failed, and are dated back.
 */
export function requestSpans(
  start: StartSpan,
  { tracePolling, traceRequests, includeIds }: Wanted,
): Subscriber {
  const startRequest = (event: RequestEvent, parent: Context): void => {
    if (!traceRequests || tracedOf(event)) return;
    start(event, event.method, { kind: SpanKind.CLIENT, attributes: requestAttributes(event) }, parent);
  };

  const startPolling = (poll: SpanEvent): Context => {
    const options = { kind: SpanKind.CLIENT, attributes: pollingAttributes(poll) };
    const { span } = tracedOf(poll) ?? start(poll, undefined, options, ROOT_CONTEXT);
    return trace.setSpan(ROOT_CONTEXT, span);
  };

  const startFetch = (event: RequestEvent): void => {
    const poll = event.parent;
    // Without a poll the program called getUpdates itself. A poll that a stop has ended gets no span now.
    if (poll?.span !== "polling") startRequest(event, unsuppressed(context.active()));
    else if (!("duration" in poll)) startRequest(event, startPolling(poll));
  };

  const endRequest = (event: StopOf<"request">): void => {
    if (tracePolling && isFetch(event) && isEventful(event)) startFetch(event);
    else if (!event.ok && isProbe(event)) startRequest(event, ROOT_CONTEXT);
    endSpan(event, includeIds ? describeRequestWithIds : describeRequest);
  };

  return {
    "request.start"(event) {
      // First, so that the token stays in even if a span processor throws.
      event.wrap(untraced, SUBSCRIBER);
      if (!isFetch(event) && !isProbe(event)) startRequest(event, contextOfRequest(event));
    },
    "request.stop": endRequest,
    "request.exception": endRequest,
    "polling.stop": (event) => endSpan(event, describePolling),
    "polling.exception": (event) => endSpan(event, describePolling),
  };
}

function isFetch(event: RequestEvent): boolean {
  return event.method === "getUpdates";
}

/** `probeWebhook` asks on a timer, which would otherwise add to the start-up trace for ever. */
function isProbe({ method, updateId }: RequestEvent): boolean {
  return method === "getWebhookInfo" && updateId === undefined && !trace.getActiveSpan()?.isRecording();
}

function isEventful({ ok, result }: StopOf<"request">): boolean {
  return !ok || (Array.isArray(result) && result.length > 0);
}
