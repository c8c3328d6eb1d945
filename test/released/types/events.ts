import type * as g from "gramscope";
import type { Gives, Includes } from "./rules.js";

type Base = { bot: string; framework: string; time: number; id: number; botId: string | undefined };
type Span = Base & {
  traceId?: string;
  spanId?: string;
  traceFlags?: number;
  startedAt: number;
  span: g.SpanName;
  parent: g.SpanEvent | undefined;
  locals: Record<symbol, unknown>;
  wrap: (wrapper: g.Wrapper, subscriberName?: string) => void;
};
type ErrorFields = { errorType: string; errorMessage: string; error: unknown };
type Failed = ErrorFields & { duration: number; origin: boolean; culprit: boolean };
type Step = Span & { updateId?: number; context: unknown };
type Health = { state: g.HealthState; cause?: g.HealthCause };

interface Starts {
  "bot.init": Span & { username?: string };
  "updates.init": Span & { method: g.UpdatesMethod };
  request: Span & { method: string; updateId?: number; webhookReply: boolean; payload: unknown };
  update: Step & {
    type: g.UpdateType;
    via: g.UpdatesMethod;
    chatId?: number;
    chatType?: string;
    userId?: number;
    lag?: number;
    duplicate: boolean;
    update: unknown;
  };
  handler: Step & { handler: string };
  middleware: Step & { middleware: string };
  polling: Span;
}

interface Ends {
  "bot.init": unknown;
  "updates.init": unknown;
  request: {
    ok: boolean;
    aborted?: true;
    errorCode?: number;
    reason?: g.RequestReason;
    description?: string;
    retryAfter?: number;
    result: unknown;
  };
  update: { handler?: string; halted: boolean; haltedBy?: string; outcome: g.UpdateOutcome };
  handler: unknown;
  middleware: { halted: boolean; selfDuration: number };
  polling: { updatesCount: number; reason?: g.RequestReason };
}

interface Points {
  "bot.shutdown": Base & Partial<ErrorFields> & { reason: g.ShutdownReason; culprit?: boolean };
  "updates.shutdown": Base & { method: g.UpdatesMethod };
  health: Base & Health & { handler?: string; updateId?: number };
  warning: Base & { code: string; message: string };
  "webhook.info": Base & {
    registered: boolean;
    pendingUpdates: number;
    lastErrorTime?: number;
    lastErrorMessage?: string;
  };
  "subscriber.error": Base & ErrorFields & { subscriber: string; event: string };
}

export type SpanName = keyof Starts;
type Stop<S extends SpanName> = Starts[S] & Ends[S] & { duration: number };
export type Events = Points & { [S in SpanName as `${S}.start`]: Starts[S] } & {
  [S in SpanName as `${S}.stop`]: Stop<S>;
} & { [S in SpanName as `${S}.exception`]: Stop<S> & Failed };

type LostFields = { [E in keyof Events]: Exclude<keyof Events[E], keyof g.Events[E]> }[keyof Events];

export type Shapes = [
  Gives<g.BaseEvent, Base>,
  Gives<g.SpanEvent, Span>,
  Gives<g.Ended, { duration: number }>,
  Gives<g.ErrorFields, ErrorFields>,
  Gives<g.Failed, Failed>,
  Gives<g.Health, Health>,
  Gives<g.BotInitEvent, Starts["bot.init"]>,
  Gives<g.UpdatesInitEvent, Starts["updates.init"]>,
  Gives<g.RequestEvent, Starts["request"]>,
  Gives<g.UpdateEvent, Starts["update"]>,
  Gives<g.HandlerEvent, Starts["handler"]>,
  Gives<g.MiddlewareEvent, Starts["middleware"]>,
  Gives<g.PollingEvent, Starts["polling"]>,
  Gives<g.RequestResult, Ends["request"]>,
  Gives<g.UpdateResult, Ends["update"]>,
  Gives<g.MiddlewareResult, Ends["middleware"]>,
  Gives<g.PollingResult, Ends["polling"]>,
  Gives<g.BotShutdownEvent, Points["bot.shutdown"]>,
  Gives<g.UpdatesShutdownEvent, Points["updates.shutdown"]>,
  Gives<g.HealthEvent, Points["health"]>,
  Gives<g.WarningEvent, Points["warning"]>,
  Gives<g.WebhookInfoEvent, Points["webhook.info"]>,
  Gives<g.SubscriberErrorEvent, Points["subscriber.error"]>,
  Gives<g.Spans, { [S in SpanName]: { start: Starts[S]; end: Ends[S] } }>,
  Gives<g.Points, Points>,
  Gives<g.StartOf<"update">, Events["update.start"]>,
  Gives<g.StopOf<"update">, Events["update.stop"]>,
  Gives<g.ExceptionOf<"update">, Events["update.exception"]>,
  Gives<g.Events, Events>,
  Includes<never, LostFields>,
  Gives<g.Wrapper, (work: () => void) => unknown>,
  Includes<g.Wrapper, (work: () => void) => unknown>,
];

export type Unions = [
  Includes<g.SpanName, SpanName>,
  Includes<g.PointName, keyof Points>,
  Includes<g.EventName, keyof Events>,
  Includes<g.UpdatesMethod, "polling" | "webhook" | "manual">,
  Includes<g.UpdateOutcome, "handled" | "halted" | "unhandled" | "error" | "timeout">,
  Includes<g.ShutdownReason, "stopped" | "conflict" | "unauthorized" | "error">,
  Includes<g.HealthState, "starting" | "ready" | "stalled" | "stopped">,
  Includes<g.HealthCause, "network" | "conflict" | "unauthorized" | "rate_limited" | "handler">,
  Includes<
    g.RequestReason,
    | "rate_limited"
    | "blocked"
    | "forbidden"
    | "chat_not_found"
    | "chat_migrated"
    | "message_not_found"
    | "not_modified"
    | "bad_markup"
    | "query_expired"
    | "conflict"
    | "unauthorized"
    | "server_error"
    | "network"
    | "aborted"
    | "other"
  >,
  Includes<
    g.UpdateType,
    | "message"
    | "edited_message"
    | "channel_post"
    | "edited_channel_post"
    | "business_connection"
    | "business_message"
    | "edited_business_message"
    | "deleted_business_messages"
    | "guest_message"
    | "stopped_message_generation"
    | "message_reaction"
    | "message_reaction_count"
    | "inline_query"
    | "chosen_inline_result"
    | "callback_query"
    | "shipping_query"
    | "pre_checkout_query"
    | "purchased_paid_media"
    | "poll"
    | "poll_answer"
    | "my_chat_member"
    | "chat_member"
    | "chat_join_request"
    | "chat_boost"
    | "removed_chat_boost"
    | "managed_bot"
    | "subscription"
    | "other"
  >,
];
