import { blameRequest } from "./blame.js";
import type { BotState } from "./bot-state.js";
import type { SpanEvent } from "./events.js";
import { limits } from "./limits.js";
import { cleanName } from "./names.js";
import type { Task } from "./observe.js";
import { type RequestReason, reasonFor } from "./reasons.js";
import { draft, type Span, trace } from "./span.js";
import { safeText } from "./thrown.js";
import type { UpdateScope } from "./update.js";
import { asNumber, asString, read } from "./values.js";

/** The envelope that the Bot API answers with. */
export interface ApiReply {
  ok: boolean;
  result?: unknown;
  error_code?: number | undefined;
  description?: string | undefined;
  parameters?: { retry_after?: number | undefined } | undefined;
}

/** Recovers the envelope from a client that unwraps results and throws Telegram's refusals. */
export interface ReplyReader {
  resolved(value: unknown): ApiReply;
  /** `undefined` means that the transport failed. */
  rejected(error: unknown): ApiReply | undefined;
}

/** One attempt at a Bot API call. */
export interface ApiCall {
  method: string;
  payload?: unknown;
  /** The update that the call is made for. The default comes from the async context. */
  update?: UpdateScope | undefined;
  /** Tells a cancelled call from a failed one. */
  signal?: { readonly aborted: boolean } | undefined;
  /** Whether it travels in the response to a webhook. It may be set while the call runs. */
  webhookReply?: boolean | undefined;
  /** Needed unless the call resolves to Telegram's envelope. */
  reader?: ReplyReader | undefined;
}

/** How an attempt ended. */
export type Verdict =
  | { kind: "ok"; result: unknown }
  | { kind: "cancelled" }
  | {
      kind: "refused";
      reason: RequestReason;
      code: number | undefined;
      description: string;
      retryAfter: number | undefined;
    }
  | { kind: "broken"; reason: RequestReason; error: unknown };

export type TraceIds = Pick<SpanEvent, "traceId" | "spanId" | "traceFlags">;

/** Where a request belongs. */
export interface Placement {
  parent: SpanEvent | undefined;
  updateId?: number | undefined;
  /** The span of its update, where that has ended and is no longer at hand as the parent. */
  trace?: TraceIds | undefined;
  /** Whether a span around it will want to know where an error came from. */
  watched?: boolean;
  /** Whether the bot has stopped, for a poll. */
  stopped?(): boolean;
  /** Called after the request's own event has ended. */
  judged?(verdict: Verdict, thrown: { error: unknown } | undefined): void;
}

export function traceRequest<T>(state: BotState, call: ApiCall, placement: Placement, send: () => T): T {
  const { method, payload } = call;
  if (method === "setWebhook") state.addSecret(asString(read(payload, "secret_token")) ?? "");

  const span = draft("request", state, placement.parent);
  if (span) {
    const { event } = span;
    event.method = methodName(method);
    if (placement.updateId !== undefined) event.updateId = placement.updateId;
    event.webhookReply = call.webhookReply === true;
    if (placement.trace) Object.assign(event, placement.trace);
    span.payload = payload;
  } else if (!placement.judged && !placement.watched && method !== "getMe") {
    return send();
  }

  return trace(span, new RequestRun(state, call, placement, span, send));
}

class RequestRun<T> implements Task<T> {
  readonly #state: BotState;
  readonly #call: ApiCall;
  readonly #placement: Placement;
  readonly #span: Span<"request"> | undefined;
  readonly #send: () => T;

  constructor(
    state: BotState,
    call: ApiCall,
    placement: Placement,
    span: Span<"request"> | undefined,
    send: () => T,
  ) {
    this.#state = state;
    this.#call = call;
    this.#placement = placement;
    this.#span = span;
    this.#send = send;
  }

  work(): T {
    const send = this.#send;
    return send();
  }

  settled(failed: boolean, value: unknown): void {
    const call = this.#call;
    const verdict = judge(call, this.#placement, failed, value);
    if (call.method === "getMe" && verdict.kind === "ok") learnUsername(this.#state, verdict.result);
    if (this.#span) end(this.#span, call, verdict);
    else if (verdict.kind === "broken") blameRequest(verdict.error);
    this.#placement.judged?.(verdict, failed ? { error: value } : undefined);
  }
}

/** Takes the username from the answer to `getMe`. */
export function learnUsername(state: BotState, me: unknown): void {
  const username = asString(read(me, "username"));
  if (username) state.username = cleanName(username);
}

function methodName(method: unknown): string {
  return typeof method === "string" && /^[a-z]{1,64}$/i.test(method) ? method : "other";
}

function judge(call: ApiCall, placement: Placement, failed: boolean, value: unknown): Verdict {
  const reply = failed ? call.reader?.rejected(value) : call.reader ? call.reader.resolved(value) : value;
  if (failed && reply === undefined) {
    const aborted = call.signal?.aborted === true;
    if (call.method === "getUpdates" && (aborted || placement.stopped?.())) return { kind: "cancelled" };
    return { kind: "broken", reason: aborted ? "aborted" : "network", error: value };
  }
  if (read(reply, "ok")) return { kind: "ok", result: read(reply, "result") };

  const code = statusCode(read(reply, "error_code"));
  const description = safeText(asString(read(reply, "description")) ?? "", limits.messageBytes);
  const wait = asNumber(read(read(reply, "parameters"), "retry_after"));
  const retryAfter = wait !== undefined && wait >= 0 ? wait : undefined;
  return { kind: "refused", reason: reasonFor(code, description), code, description, retryAfter };
}

function statusCode(value: unknown): number | undefined {
  return typeof value === "number" && Number.isInteger(value) && value >= 100 && value < 600
    ? value
    : undefined;
}

function end(span: Span<"request">, call: ApiCall, verdict: Verdict): void {
  const { event } = span;
  event.webhookReply = call.webhookReply === true;
  event.ok = verdict.kind === "ok" || verdict.kind === "cancelled";
  switch (verdict.kind) {
    case "ok":
      span.result = verdict.result;
      break;
    case "cancelled":
      event.aborted = true;
      break;
    case "refused":
      if (verdict.code !== undefined) event.errorCode = verdict.code;
      event.reason = verdict.reason;
      event.description = verdict.description;
      if (verdict.retryAfter !== undefined) event.retryAfter = verdict.retryAfter;
      break;
    case "broken":
      event.reason = verdict.reason;
      span.fail(verdict.error, blameRequest(verdict.error));
      return;
  }
  span.finish();
}
