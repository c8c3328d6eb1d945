import type { MessageKind, PaymentFacts } from "../../telegram/messages.js";
import type { RequestReason } from "../../telegram/reasons.js";
import type { UpdateType } from "../../telegram/updates.js";

/** How a bot gets its updates. `manual` means that the program calls the framework's handler itself. */
export type UpdatesMethod = "polling" | "webhook" | "manual";
export type UpdateOutcome = "handled" | "halted" | "unhandled" | "error" | "timeout";
export type ShutdownReason = "stopped" | "conflict" | "unauthorized" | "error";
export type HealthState = "starting" | "ready" | "stalled" | "stopped";
export type HealthCause =
  "network" | "refused" | "conflict" | "unauthorized" | "rate_limited" | "handler" | "event_loop";
export type PaymentState = "confirmed" | "failed" | "unconfirmed";
export type WarningLevel = "warn" | "info";

/** What every event has. Fields marked "hidden" can be read, but are never printed or serialised. */
export interface BaseEvent {
  /** The bot's name. It is `unknown` for a stray error that cannot be tied to one of several bots. */
  readonly bot: string;
  readonly framework: string;
  /** Epoch ms. For a span, when it started. */
  readonly time: number;
  /** Hidden. Grows with each span or point event in the process; a span's start and end share it. */
  readonly id: number;
  /** Hidden. The public digits of the bot's token. */
  readonly botId: string | undefined;
  /** Hidden. The bot's own release, where one is known. */
  readonly release?: string | undefined;
}

/** The bot that something is about. Every event is one. */
export type BotIdentity = Pick<BaseEvent, "bot" | "framework" | "botId">;

/** A handler or middleware in the bot's code. What is not known is absent. */
export interface CodeSite {
  /** The function's own name. */
  readonly function?: string;
  /** The file that registered it, from the project's root, with forward slashes. */
  readonly file?: string;
  readonly line?: number;
}

/** Runs a span's work inside some context. It must call `work` synchronously. */
export type Wrapper = (work: () => void) => unknown;

/** What every span has. Its start and its end are one object, which gains fields when it ends. */
export interface SpanEvent extends BaseEvent {
  /** Set by `opentelemetry()` when it traces this span. */
  traceId?: string;
  spanId?: string;
  /** The W3C trace flags: 1 where the trace is sampled. */
  traceFlags?: number;
  /** Hidden. The start on the monotonic clock, as `performance.now()` gave it. */
  readonly startedAt: number;
  /** Hidden. The span's name. */
  readonly span: SpanName;
  /**
   * Hidden. The span that this one belongs to, if anyone hears it: the poll for an update, the update
   * for a handler or middleware, and the innermost open span for a request or an operation.
   */
  readonly parent: SpanEvent | undefined;
  /** Hidden. Room for what a subscriber keeps from start to end, under a symbol of its own. */
  readonly locals: Record<symbol, unknown>;
  /** For listeners on the raw `start` channel; a subscriber has `"X.wrap"` instead. */
  wrap(wrapper: Wrapper, subscriberName?: string): void;
}

export interface Ended {
  /** Milliseconds on the monotonic clock. */
  readonly duration: number;
}

export interface ErrorFields {
  readonly errorType: string;
  /** Redacted and cut at 4 KiB. */
  readonly errorMessage: string;
  /** Hidden. The original thrown value, which may hold the token: pass it through `redactError`. */
  readonly error: unknown;
}

/** What ties an error to the Bot API call that it came from. */
export interface RequestLink {
  /** Hidden. The ended request that failed with this error or one of its causes, if anyone heard it. */
  readonly request: StopOf<"request"> | ExceptionOf<"request"> | undefined;
}

export interface Failed extends Ended, ErrorFields, RequestLink {
  /** True only in the span where the error was thrown. */
  readonly origin: boolean;
  /**
   * True on the one event to count or report: the first handler, middleware, update or start-up step
   * that the error escaped from. Never true for a request, operation or poll, whose caller may still recover.
   */
  readonly culprit: boolean;
}

export interface BotInitEvent extends SpanEvent {
  /** Known when the span ends, unless the framework never asks Telegram for it. */
  readonly username?: string;
}

export interface UpdatesInitEvent extends SpanEvent {
  readonly method: UpdatesMethod;
}

export interface RequestEvent extends SpanEvent {
  readonly method: string;
  /** The update that this request was made for. */
  readonly updateId?: number;
  /** True when that update had ended before the request began. */
  readonly late?: true;
  /** The handler of that update that made it. */
  readonly handler?: string;
  /** The chat that the call is aimed at, where it is given as a number. */
  readonly chatId?: number;
  /** True when the call travelled in the response to a webhook. Some frameworks tell only at the end. */
  readonly webhookReply: boolean;
  /** Hidden. */
  readonly payload: unknown;
}

export interface RequestResult {
  /** False when Telegram refused the call or the transport failed. */
  readonly ok: boolean;
  /** True for a poll that a stop cut short, which is no failure. */
  readonly aborted?: true;
  /** On the first call that an update's user can see, even after its end: milliseconds since the update began. */
  readonly firstReply?: number;
  readonly errorCode?: number;
  readonly reason?: RequestReason;
  /** Telegram's words for a refusal, without the parts that it quotes. */
  readonly description?: string;
  /** Seconds. */
  readonly retryAfter?: number;
  /** The id that a group has had since it became a supergroup. */
  readonly migrateToChatId?: number;
  /** The HTTP status of an answer that was not the Bot API's, such as a proxy's error page. */
  readonly httpStatus?: number;
  /** Why no answer came, such as `ECONNREFUSED 127.0.0.1:8081`, for each address that was tried. */
  readonly networkError?: string;
  /** Hidden. */
  readonly result: unknown;
}

export interface UpdateEvent extends SpanEvent {
  /** Absent only when the update is malformed. */
  readonly updateId?: number;
  readonly type: UpdateType;
  /** What its message holds, if it is one. */
  readonly messageKind?: MessageKind;
  /** The command that its text opens with, without the slash, if the bot has registered that. */
  readonly command?: string;
  /** How this update arrived. */
  readonly via: UpdatesMethod;
  readonly chatId?: number;
  readonly chatType?: string;
  readonly userId?: number;
  /** Milliseconds since Telegram dated the update, where it has a date of its own. */
  readonly lag?: number;
  /** Milliseconds from the answer to its poll until the bot began on it. */
  readonly waited?: number;
  readonly duplicate: boolean;
  /** Hidden. */
  readonly update: unknown;
  /** Hidden. The framework's context object. */
  readonly context: unknown;
}

export interface UpdateResult {
  /** The last handler that ran, leaving out those that only passed the update on. */
  readonly handler?: string;
  readonly halted: boolean;
  /** The middleware that halted the update. */
  readonly haltedBy?: string;
  readonly outcome: UpdateOutcome;
  /** Milliseconds from its start until the first call that its user can see succeeded. */
  readonly firstReply?: number;
  /** True when a step did not wait for `next`, so that the outcome may not cover all of the work. */
  readonly incomplete?: true;
  /** Hidden. Once it has failed: where its handler was registered, if that is known. */
  readonly site: CodeSite | undefined;
}

interface StepEvent extends SpanEvent {
  readonly updateId?: number;
  /** Hidden. The framework's context object. */
  readonly context: unknown;
  /** Hidden. The step's function and where it was registered: one frozen object for all its events. */
  readonly site: CodeSite | undefined;
  /** Hidden. For a culprit, the sites of the steps that were still open round it, innermost first. Else empty. */
  readonly callers: readonly CodeSite[];
}

export interface HandlerEvent extends StepEvent {
  readonly handler: string;
}

export interface HandlerResult {
  /** True when the handler called `next`. */
  readonly passed: boolean;
  /** Milliseconds, without the time spent waiting for `next` or in `traced`. */
  readonly selfDuration: number;
}

export interface MiddlewareEvent extends StepEvent {
  readonly middleware: string;
}

export interface MiddlewareResult {
  /** True when the middleware returned without having called `next`, and nothing within it took the update. */
  readonly halted: boolean;
  /** Milliseconds, without the time spent waiting for `next`. */
  readonly selfDuration: number;
}

export type OperationKind = "custom" | "http" | "db";

/** Work within an update: the author's own, from `span`, or a call that an HTTP or database client made. */
export interface OperationEvent extends SpanEvent {
  /** The name given to `span`, or else the method or command. */
  readonly name: string;
  readonly kind: OperationKind;
  /** False for `span`. */
  readonly automatic: boolean;
  readonly updateId?: number;
  /** For HTTP, with any port. It is absent if it occurs in the update. */
  readonly host?: string;
  /** Hidden. The host, if it occurs in the update. That makes it a user's content. */
  readonly linkedHost?: string;
  /** For a database: `redis`, `mysql` or `postgres`. */
  readonly system?: string;
}

export interface OperationResult {
  /** False after an error, or a status of 400 or more. */
  readonly ok: boolean;
  /** For HTTP, once the head of a response has come. */
  readonly status?: number;
  /** The error's code, such as `ECONNREFUSED`. */
  readonly code?: string;
}

export type PollingEvent = SpanEvent;

export interface PollingResult {
  readonly updatesCount: number;
  /** Why the fetch failed. */
  readonly reason?: RequestReason;
  readonly networkError?: string;
}

export interface BotShutdownEvent extends BaseEvent, Partial<ErrorFields>, RequestLink {
  readonly reason: ShutdownReason;
  /** True when an error ended the run and no earlier event was its culprit. */
  readonly culprit?: boolean;
}

export interface UpdatesShutdownEvent extends BaseEvent {
  readonly method: UpdatesMethod;
}

export interface Health {
  readonly state: HealthState;
  readonly cause?: HealthCause;
  /** With cause `network`: that of the call which failed, as in a request's event. */
  readonly networkError?: string;
}

export interface HealthEvent extends BaseEvent, Health {
  /** With cause `handler`: the handler or middleware that the oldest update is stuck in. */
  readonly handler?: string;
  /** Hidden. That step's function and where it was registered. */
  readonly site?: CodeSite | undefined;
  readonly updateId?: number;
  /** With cause `event_loop`: for how many milliseconds the process stood still. */
  readonly blockedFor?: number;
}

/** What `"receiving.change"` is given. */
export interface ReceivingChange extends BaseEvent {
  /** The new value of `receiving` in the bot's status. */
  readonly receiving: boolean;
  /** Telegram's words, where the webhook probe has found that deliveries fail. */
  readonly webhookError?: string | undefined;
}

export interface WarningEvent extends BaseEvent {
  readonly code: string;
  /** `info` is for what may well be meant. */
  readonly level: WarningLevel;
  /** Says how to fix the mistake. */
  readonly message: string;
  /** The handler or middleware at fault, where one is. */
  readonly handler?: string;
  /** The update in which it first showed. */
  readonly updateId?: number;
  /** Hidden. For `subscriber_failed`: the `subscriber.error` event that told of the same failure. */
  readonly failure?: SubscriberErrorEvent | undefined;
}

/** An error that ended no span: the bot gave it to `captureError`, or nothing caught it. */
export interface StrayErrorEvent extends BaseEvent, ErrorFields, RequestLink {
  /**
   * Count and report on it, as on a span's. It is false if an earlier event was this error's culprit, and
   * for a routine refusal that the process survives.
   */
  readonly culprit: boolean;
  /** These tell of the update that it came from, where that is known. */
  readonly updateId?: number;
  readonly type?: UpdateType;
  readonly chatId?: number;
  readonly userId?: number;
  readonly handler?: string;
  /** Set where `opentelemetry()` traces that update. */
  readonly traceId?: string;
  readonly spanId?: string;
  /** Hidden. The innermost span of that update that anyone hears. */
  readonly parent: SpanEvent | undefined;
  /** Hidden. Where its handler was registered, if that is known. */
  readonly site: CodeSite | undefined;
}

export type StrayErrorName = "error.captured" | "error.unhandled" | "crash";

/** A button press, or a pre-checkout, shipping or join request query, has had no answer in time. */
export interface QueryUnansweredEvent extends BaseEvent {
  readonly type: "callback_query" | "pre_checkout_query" | "shipping_query" | "chat_join_request";
  readonly updateId?: number;
  readonly chatId?: number;
  readonly userId?: number;
  /** Absent when no handler had taken it. */
  readonly handler?: string;
}

/** What an event that may come after an update's end tells of that update. */
export interface AfterUpdateEvent extends BaseEvent, Pick<SpanEvent, "traceId" | "spanId" | "traceFlags"> {
  readonly updateId?: number;
  readonly type: UpdateType;
  readonly chatId?: number;
  readonly userId?: number;
  readonly handler?: string;
  /** Hidden. Where that handler was registered, if that is known. */
  readonly site: CodeSite | undefined;
}

/** A message or edit for an update's own chat failed, the error went nowhere, and nothing made up for it. */
export interface ReplyLostEvent extends AfterUpdateEvent {
  readonly method: string;
  readonly reason: RequestReason;
  readonly errorCode?: number;
  /** Telegram's words for a refusal, without the parts that it quotes. */
  readonly description?: string;
}

/** What came of a successful payment. One that `failed` has the error, unless it was `interrupted`. */
export interface PaymentEvent extends AfterUpdateEvent, PaymentFacts, Partial<ErrorFields>, RequestLink {
  readonly state: PaymentState;
  /** True when the process ended before the update did. */
  readonly interrupted?: true;
}

/** The answer to one `getWebhookInfo` probe. */
export interface WebhookInfoEvent extends BaseEvent {
  /** False when no webhook is set. The URL stays out, because it often holds a secret. */
  readonly registered: boolean;
  readonly pendingUpdates: number;
  /** Epoch ms of Telegram's last failed delivery. */
  readonly lastErrorTime?: number;
  readonly lastErrorMessage?: string;
}

/** A subscriber threw or rejected. */
export interface SubscriberErrorEvent extends BaseEvent, ErrorFields {
  readonly subscriber: string;
  /** The event that it was given. */
  readonly event: string;
}

/** For each span: what is known at its start, and what its end adds. */
export interface Spans {
  "bot.init": { start: BotInitEvent; end: unknown };
  "updates.init": { start: UpdatesInitEvent; end: unknown };
  request: { start: RequestEvent; end: RequestResult };
  update: { start: UpdateEvent; end: UpdateResult };
  handler: { start: HandlerEvent; end: HandlerResult };
  middleware: { start: MiddlewareEvent; end: MiddlewareResult };
  operation: { start: OperationEvent; end: OperationResult };
  polling: { start: PollingEvent; end: PollingResult };
}

/** The point events by name. */
export interface Points {
  "bot.shutdown": BotShutdownEvent;
  "updates.shutdown": UpdatesShutdownEvent;
  health: HealthEvent;
  warning: WarningEvent;
  "webhook.info": WebhookInfoEvent;
  "subscriber.error": SubscriberErrorEvent;
  "error.captured": StrayErrorEvent;
  "error.unhandled": StrayErrorEvent;
  crash: StrayErrorEvent;
  "query.unanswered": QueryUnansweredEvent;
  "reply.lost": ReplyLostEvent;
  payment: PaymentEvent;
}

export type SpanName = keyof Spans;
export type PointName = keyof Points;

export type StartOf<S extends SpanName> = Spans[S]["start"];
export type StopOf<S extends SpanName> = Spans[S]["start"] & Spans[S]["end"] & Ended;
export type ExceptionOf<S extends SpanName> = Spans[S]["start"] & Spans[S]["end"] & Failed;

/**
 * Every event that a subscriber can hear, by name.
 *
 * @example
 * function onUpdate(event: Events["update.stop"]) {}
 */
export type Events = { [S in SpanName as `${S}.start`]: StartOf<S> } & {
  [S in SpanName as `${S}.stop`]: StopOf<S>;
} & { [S in SpanName as `${S}.exception`]: ExceptionOf<S> } & Points;

export type EventName = keyof Events;
