import type { Attributes, HrTime, Span } from "@opentelemetry/api";
import type {
  CodeSite,
  Failed,
  RequestEvent,
  SpanEvent,
  StopOf,
  StrayErrorEvent,
  UpdateEvent,
} from "../../core/public.js";
import { redactError } from "../../redaction/redact-error.js";
import { SpanStatusCode } from "./api.js";
import { ATTR, SYSTEM } from "./attributes.js";

// A span starts with only what a sampler can use. The rest is set at its end, which costs the SDK a
// third as much for each attribute, and nothing for a span that is not recorded.

export function botAttributes(event: SpanEvent): Attributes {
  return { [ATTR.bot]: event.bot, [ATTR.botFramework]: event.framework, [ATTR.botRelease]: event.release };
}

export function updateAttributes(event: UpdateEvent): Attributes {
  return {
    [ATTR.messagingSystem]: SYSTEM,
    [ATTR.messagingOperationName]: "process",
    [ATTR.bot]: event.bot,
    [ATTR.botRelease]: event.release,
    [ATTR.updateType]: event.type,
  };
}

export function pollingAttributes(event: SpanEvent): Attributes {
  return { [ATTR.messagingSystem]: SYSTEM, [ATTR.messagingOperationName]: "poll", [ATTR.bot]: event.bot };
}

export function requestAttributes(event: RequestEvent): Attributes {
  return { [ATTR.rpcSystem]: SYSTEM, [ATTR.rpcMethod]: event.method, [ATTR.bot]: event.bot };
}

export function describeBotInit(span: Span, event: StopOf<"bot.init">): void {
  if (event.username !== undefined) span.setAttribute(ATTR.botUsername, event.username);
}

export function describeUpdatesInit(span: Span, event: StopOf<"updates.init">): void {
  span.setAttribute(ATTR.updatesMethod, event.method);
}

export function describePolling(span: Span, event: StopOf<"polling">): void {
  span.setAttribute(ATTR.messagingSystemLegacy, SYSTEM);
  span.setAttribute(ATTR.messagingOperationType, "receive");
  span.setAttribute(ATTR.messagingBatchCount, event.updatesCount);
  if (event.reason !== undefined) span.setAttribute(ATTR.failureReason, event.reason);
}

export function describeUpdate(span: Span, event: StopOf<"update">): void {
  span.setAttribute(ATTR.messagingSystemLegacy, SYSTEM);
  span.setAttribute(ATTR.messagingOperationType, "process");
  span.setAttribute(ATTR.updatesMethod, event.via);
  span.setAttribute(ATTR.updateOutcome, event.outcome);
  if (event.updateId !== undefined) span.setAttribute(ATTR.messagingMessageId, String(event.updateId));
  if (event.chatType !== undefined) span.setAttribute(ATTR.chatType, event.chatType);
  if (event.messageKind !== undefined) span.setAttribute(ATTR.updateMessageKind, event.messageKind);
  if (event.command !== undefined) span.setAttribute(ATTR.updateCommand, event.command);
  if (event.lag !== undefined) span.setAttribute(ATTR.updateLag, event.lag / 1000);
  if (event.waited !== undefined) span.setAttribute(ATTR.updateWaited, event.waited / 1000);
  if (event.firstReply !== undefined) span.setAttribute(ATTR.updateFirstReply, event.firstReply / 1000);
  if (event.incomplete) span.setAttribute(ATTR.updateIncomplete, true);
  if (event.duplicate) span.setAttribute(ATTR.updateDuplicate, true);
  if (event.handler !== undefined) span.setAttribute(ATTR.handler, event.handler);
  if (event.haltedBy !== undefined) span.setAttribute(ATTR.updateHaltedBy, event.haltedBy);
}

export function describeUpdateWithIds(span: Span, event: StopOf<"update">): void {
  describeUpdate(span, event);
  if (event.chatId !== undefined) span.setAttribute(ATTR.messagingConversationId, String(event.chatId));
  if (event.userId !== undefined) span.setAttribute(ATTR.userId, String(event.userId));
}

export function describeMiddleware(span: Span, event: StopOf<"middleware">): void {
  span.setAttribute(ATTR.middleware, event.middleware);
  describeCode(span, event.site);
  span.setAttribute(ATTR.middlewareSelfDuration, event.selfDuration / 1000);
  if (event.halted) span.setAttribute(ATTR.middlewareHalted, true);
}

export function describeHandler(span: Span, event: StopOf<"handler">): void {
  span.setAttribute(ATTR.handler, event.handler);
  describeCode(span, event.site);
  span.setAttribute(ATTR.handlerSelfDuration, event.selfDuration / 1000);
  if (event.passed) span.setAttribute(ATTR.handlerPassed, true);
}

function describeCode(span: Span, site: CodeSite | undefined): void {
  if (site?.function !== undefined) span.setAttribute(ATTR.codeFunction, site.function);
  if (site?.file !== undefined) span.setAttribute(ATTR.codeFile, site.file);
  if (site?.line !== undefined) span.setAttribute(ATTR.codeLine, site.line);
}

export function describeRequest(span: Span, event: StopOf<"request">): void {
  if (event.firstReply !== undefined) span.setAttribute(ATTR.updateFirstReply, event.firstReply / 1000);
  if (event.late) span.setAttribute(ATTR.requestLate, true);
  if (event.httpStatus !== undefined) span.setAttribute(ATTR.httpStatus, event.httpStatus);
  if (event.webhookReply) span.setAttribute(ATTR.requestWebhookReply, true);
  if (event.reason !== undefined) span.setAttribute(ATTR.failureReason, event.reason);
  if (event.ok || hasFailed(event)) return;

  const code = event.errorCode?.toString();
  if (code !== undefined) span.setAttribute(ATTR.rpcStatusCode, code);
  if (event.retryAfter !== undefined) span.setAttribute(ATTR.requestRetryAfter, event.retryAfter);
  markError(span, code ?? "_OTHER", event.description);
}

export function describeRequestWithIds(span: Span, event: StopOf<"request">): void {
  describeRequest(span, event);
  const { chatId, migrateToChatId } = event;
  if (chatId !== undefined) span.setAttribute(ATTR.chatId, String(chatId));
  if (migrateToChatId !== undefined) span.setAttribute(ATTR.requestMigrateToChatId, String(migrateToChatId));
}

export function hasFailed<Event extends SpanEvent>(event: Event): event is Event & Failed {
  return (event as Partial<Failed>).errorType !== undefined;
}

/** Marks each span that an error passes through, and records the exception on its culprit alone. */
export function describeFailure(span: Span, event: Failed | StrayErrorEvent, time?: HrTime): void {
  markError(span, event.errorType, event.errorMessage);
  if (!event.culprit) return;
  // Not `recordException`, which would take an error's `code` for its type, and leave out its causes.
  const attributes = {
    [ATTR.exceptionType]: event.errorType,
    [ATTR.exceptionMessage]: event.errorMessage,
    [ATTR.exceptionStacktrace]: stackWithCauses(redactError(event.error)),
  };
  span.addEvent("exception", attributes, time);
}

function markError(span: Span, type: string, message: string | undefined): void {
  span.setAttribute(ATTR.errorType, type);
  span.setStatus({ code: SpanStatusCode.ERROR, message });
}

function stackWithCauses({ stack = "", cause }: Error): string {
  return cause instanceof Error ? `${stack}\nCaused by: ${stackWithCauses(cause)}` : stack;
}
