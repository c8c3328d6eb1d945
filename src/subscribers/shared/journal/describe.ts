import {
  type Events,
  type Failed,
  type SpanEvent,
  type StopOf,
  type StrayErrorEvent,
  type StrayErrorName,
  updateOf,
} from "../../../core/public.js";
import { redact } from "../../../redaction/secrets.js";
import { describeSite } from "../../../util/site.js";
import { type Fields, type Line, type LogLevel, lineOf } from "./line.js";
import { loggableError } from "./loggable-error.js";

// What each event says in the log. Text from outside goes into fields, never into a message, so that
// messages can be searched for and no logger finds a `%s` in one.

type End<S extends SpanEvent["span"]> = StopOf<S> & Partial<Failed>;

export type Step = End<"handler"> | End<"middleware">;
export type Init = End<"bot.init"> | End<"updates.init">;

export function updateLine(event: End<"update">, calls?: Fields): Line {
  const { outcome, updateId, type, handler, haltedBy, chatId, userId, incomplete, lag, waited, firstReply } =
    event;
  const ending = outcome === "error" ? "failed" : outcome === "timeout" ? "timed out" : outcome;
  const duplicate = event.duplicate || undefined;
  const fields = {
    updateId,
    type,
    messageKind: event.messageKind,
    command: event.command,
    outcome,
    handler,
    site: describeSite(event.site),
    haltedBy,
    chatId,
    userId,
    duplicate,
    incomplete,
    lag,
    waited,
    firstReply,
  };
  return spanLine("info", event, `update ${ending}`, calls ? { ...fields, ...calls } : fields);
}

export function stepLine(event: Step): Line {
  const { updateId, chatId, userId } = updateOf(event) ?? {};
  const own =
    "handler" in event
      ? { handler: event.handler, passed: event.passed || undefined }
      : { middleware: event.middleware, halted: event.halted || undefined };
  const message = `${event.span} ${event.errorType ? "failed" : "finished"}`;
  const { selfDuration } = event;
  return spanLine("debug", event, message, {
    updateId: updateId ?? event.updateId,
    chatId,
    userId,
    ...own,
    site: event.errorType === undefined ? undefined : describeSite(event.site),
    selfDuration,
  });
}

const STRAY_MESSAGES: Record<StrayErrorName, string> = {
  "error.captured": "error captured",
  "error.unhandled": "error unhandled",
  crash: "process crashed",
};

/** Its level is for an error that an earlier line has told of. */
export function strayLine(name: StrayErrorName, event: StrayErrorEvent): Line {
  const { updateId, type, handler, chatId, userId, errorType } = event;
  const fields = { updateId, type, handler, site: describeSite(event.site), chatId, userId, errorType };
  const level = name === "crash" ? "warn" : name === "error.captured" ? "info" : "debug";
  return lineOf(level, name, event, STRAY_MESSAGES[name], fields);
}

export function initLine(event: Init): Line {
  const failed = event.errorType !== undefined;
  return "method" in event
    ? spanLine("info", event, failed ? "cannot receive updates" : "receiving updates", {
        method: event.method,
      })
    : spanLine("info", event, failed ? "init failed" : "bot initialised", { username: event.username });
}

export function requestLine(event: End<"request">): Line {
  const { updateId, late, chatId, method } = event;
  const { errorCode, httpStatus, reason, description, retryAfter, migrateToChatId } = event;
  const refusal = {
    errorCode,
    httpStatus,
    reason,
    networkError: event.networkError,
    description,
    retryAfter,
    migrateToChatId,
  };
  const webhookReply = event.webhookReply || undefined;
  const { handler, firstReply } = event;
  const fields = { updateId, late, handler, chatId, method, ...refusal, webhookReply, firstReply };
  if (event.ok) return spanLine("debug", event, "request succeeded", fields);
  return spanLine(
    "warn",
    event,
    event.errorType === undefined ? "request refused" : "request failed",
    fields,
  );
}

export function pollLine(event: End<"polling">, httpStatus?: number): Line {
  return event.errorType === undefined
    ? spanLine("debug", event, "poll finished", { updatesCount: event.updatesCount })
    : spanLine("warn", event, "poll failed", {
        reason: event.reason,
        httpStatus,
        networkError: event.networkError,
      });
}

export function healthLine(event: Events["health"]): Line {
  const { state, cause, networkError, handler, updateId, blockedFor } = event;
  const level = state === "stalled" || cause ? "warn" : "info";
  return lineOf(level, "health", event, `bot is ${state}`, {
    state,
    cause,
    networkError,
    handler,
    site: describeSite(event.site),
    updateId,
    blockedFor,
  });
}

export function updatesShutdownLine(event: Events["updates.shutdown"]): Line {
  return lineOf("debug", "updates.shutdown", event, "no longer receiving updates", { method: event.method });
}

export function shutdownLine(event: Events["bot.shutdown"]): Line {
  const { reason, errorType } = event;
  return lineOf(reason === "stopped" ? "info" : "warn", "bot.shutdown", event, "bot shut down", {
    reason,
    errorType,
  });
}

export function warningLine(event: Events["warning"]): Line {
  return lineOf(event.level === "info" ? "info" : "warn", "warning", event, redact(event.message), {
    code: event.code,
    handler: event.handler,
    updateId: event.updateId,
  });
}

export function webhookLine(event: Events["webhook.info"], newError: boolean): Line {
  const { registered, pendingUpdates, lastErrorTime, lastErrorMessage } = event;
  const fields = { registered, pendingUpdates, lastErrorTime, lastErrorMessage };
  return newError
    ? lineOf("warn", "webhook.info", event, "webhook delivery failed", fields)
    : lineOf("debug", "webhook.info", event, "webhook probed", fields);
}

export function subscriberErrorLine(event: Events["subscriber.error"]): Line {
  const fields = { subscriber: event.subscriber, during: event.event, errorType: event.errorType };
  return lineOf("error", "subscriber.error", event, "subscriber failed", fields);
}

export function withError(line: Line, thrown: unknown): Line {
  return { ...line, error: loggableError(thrown) };
}

function spanLine(level: LogLevel, event: End<SpanEvent["span"]>, message: string, fields: Fields): Line {
  const { span, errorType, duration } = event;
  const name = `${span}.${errorType === undefined ? "stop" : "exception"}` as const;
  fields.errorType = errorType;
  fields.duration = duration;
  return lineOf(level, name, event, message, fields);
}
