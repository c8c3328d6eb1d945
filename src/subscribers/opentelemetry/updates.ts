import type { Link, Span } from "@opentelemetry/api";
import {
  nearestTraced,
  type SpanEvent,
  type StopOf,
  type StrayErrorEvent,
  type Subscriber,
  type UpdateEvent,
} from "../../core/public.js";
import { context, SpanKind, SUBSCRIBER, trace } from "./api.js";
import { afreshWithin, Siblings, unsuppressed, within } from "./contexts.js";
import {
  describeFailure,
  describeHandler,
  describeMiddleware,
  describeUpdate,
  describeUpdateWithIds,
  updateAttributes,
} from "./describe.js";
import { noteUpdateSpan } from "./parents.js";
import { redactIncoming } from "./redaction.js";
import { endSpan, type StartSpan } from "./spans.js";
import { tracedOf } from "./traced.js";

/** The spans of updates and their handlers. */
export function updateSpans(start: StartSpan, includeIds: boolean): Subscriber {
  const describe = includeIds ? describeUpdateWithIds : describeUpdate;
  const endHandler = (event: StopOf<"handler">): void => {
    const update = tracedOf(event.parent);
    if (update && update.handler === tracedOf(event)?.span) update.handler = undefined;
    endSpan(event, describeHandler);
  };

  return {
    "update.start"(event) {
      if (tracedOf(event)) return;
      if (event.via === "polling") startPolled(start, event);
      else startDelivered(start, event);
    },
    "update.stop": (event) => endSpan(event, describe),
    "update.exception": (event) => endSpan(event, describe),

    "handler.start"(event) {
      const span = startStep(start, event, event.handler);
      const update = tracedOf(event.parent);
      if (span && update) update.handler = span;
    },
    "handler.stop": endHandler,
    "handler.exception": endHandler,

    "error.captured": recordStrayError,
    "error.unhandled": recordStrayError,
    crash: recordStrayError,
    "detach.wrap": (work) => context.with(trace.deleteSpan(context.active()), work),
  };
}

/** An error that ends no span goes on the one that it came from, while that is open. */
function recordStrayError(event: StrayErrorEvent): void {
  const span = tracedOf(event.parent && nearestTraced(event.parent))?.span;
  if (span?.isRecording()) describeFailure(span, event);
}

export function middlewareSpans(start: StartSpan): Subscriber {
  return {
    "middleware.start"(event) {
      startStep(start, event, event.middleware);
    },
    "middleware.stop": (event) => endSpan(event, describeMiddleware),
    "middleware.exception": (event) => endSpan(event, describeMiddleware),
  };
}

/** The active context is whichever the polling loop began in, long ago, so the update begins a trace. */
function startPolled(start: StartSpan, event: UpdateEvent): void {
  const options = {
    kind: SpanKind.CONSUMER,
    attributes: updateAttributes(event),
    root: true,
    links: linksTo(event.parent),
  };
  const { span } = start(event, event.type, options, unsuppressed(context.active()));
  noteUpdateSpan(span, event);
  event.wrap(afreshWithin(span), SUBSCRIBER);
}

/** An update from a webhook or a job queue continues the active trace. */
function startDelivered(start: StartSpan, event: UpdateEvent): void {
  const active = context.active();
  redactIncoming(active);
  const { span } = start(
    event,
    event.type,
    { kind: SpanKind.CONSUMER, attributes: updateAttributes(event) },
    active,
  );
  noteUpdateSpan(span, event);
  event.wrap(within(span), SUBSCRIBER);
}

/** Steps are siblings under their update, although each runs inside the one before it. */
function startStep(start: StartSpan, event: SpanEvent, name: string): Span | undefined {
  const update = tracedOf(event.parent);
  if (update === undefined || tracedOf(event)) return undefined;
  update.steps ??= new Siblings(update.span);
  const { span } = start(event, name, {}, update.steps.parent());
  noteUpdateSpan(span, event);
  event.wrap(update.steps.within(span), SUBSCRIBER);
  return span;
}

function linksTo(poll: SpanEvent | undefined): Link[] | undefined {
  const traced = poll?.traceId === undefined ? undefined : tracedOf(poll);
  return traced && [{ context: traced.span.spanContext() }];
}
