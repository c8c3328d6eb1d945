import { cleanName } from "../../redaction/clean-name.js";
import { safeText } from "../../redaction/thrown.js";
import { targetChat } from "../../telegram/calls.js";
import { methodOf } from "../../telegram/methods.js";
import { textParameter } from "../../telegram/parameters.js";
import { type RequestReason, reasonFor } from "../../telegram/reasons.js";
import type { ApiReply } from "../../telegram/reply.js";
import { limits } from "../../util/limits.js";
import { networkErrorOf } from "../../util/network-error.js";
import { asNumber, asString, isThenable, read } from "../../util/values.js";
import { blameRequest } from "../events/blame.js";
import {
  type FailedRequest,
  failedRequestOf,
  fileFailedRequest,
  fileOwnClientsRefusal,
} from "../events/failed-requests.js";
import { createSpan, type Span } from "../events/span.js";
import { perform, type Task } from "../events/task.js";
import type { SpanEvent } from "../events/types.js";
import type { BotState } from "./bot-state.js";
import type { CallEnded } from "./checks.js";
import { Overheard, statusBehind } from "./http-status.js";
import type { UpdateRef } from "./update-ref.js";
import type { UpdateScope } from "./update-scope.js";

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
export type RequestOutcome =
  | { kind: "ok"; result: unknown }
  | { kind: "cancelled" }
  | {
      kind: "refused";
      reason: RequestReason;
      code: number | undefined;
      description: string;
      retryAfter: number | undefined;
      migrateToChatId: number | undefined;
      httpStatus: number | undefined;
    }
  | {
      kind: "broken";
      reason: RequestReason;
      error: unknown;
      httpStatus: number | undefined;
      networkError: string | undefined;
    };

/** Where a request belongs. */
export interface RequestParent {
  /** The span that it is part of, if anyone hears that. */
  event: SpanEvent | undefined;
  /** The update that it is made for. */
  update?: UpdateRef | undefined;
  /** The handler of that update that makes it. */
  handler?: string | undefined;
  /** Called just before the request's own event ends. It gives the event's `firstReply`, if it has one. */
  ending?: ((outcome: RequestOutcome) => number | undefined) | undefined;
  /** Whether the bot has stopped, for a poll. */
  stopped?(): boolean;
  /** Called after the request's own event has ended. */
  classified?: ((outcome: RequestOutcome, thrown: { error: unknown } | undefined) => void) | undefined;
}

const owners = new WeakMap<FailedRequest, UpdateRef>();

/** The update of the request that `error` came from. */
export function updateBehind(error: unknown): UpdateRef | undefined {
  const request = failedRequestOf(error);
  return request && owners.get(request);
}

/** Runs one attempt as a `request` span. */
export function traceRequest<T>(state: BotState, call: ApiCall, parent: RequestParent, send: () => T): T {
  const { method, payload } = call;
  const { name, key } = methodOf(method);
  if (key === "setwebhook") state.addSecret(textParameter(payload, "secret_token"));

  const checks = state.checks.call(methodOf(method), payload, parent.update?.inFlight);
  const span = createSpan("request", state, parent.event);
  if (span) {
    const { event } = span;
    event.method = name;
    const update = parent.update?.inFlight;
    if (update?.facts.updateId !== undefined) event.updateId = update.facts.updateId;
    if (update?.ended) event.late = true;
    if (parent.handler !== undefined) event.handler = parent.handler;
    const chatId = targetChat(payload);
    if (chatId !== undefined) event.chatId = chatId;
    event.webhookReply = call.webhookReply === true;
    // The update's span has ended, and is no longer at hand as the parent.
    if (!parent.event && parent.update?.trace) Object.assign(event, parent.update.trace);
    span.payload = payload;
  } else if (
    !parent.update &&
    !parent.ending &&
    !parent.classified &&
    checks.length === 0 &&
    method !== "getMe"
  ) {
    return send();
  }

  const overheard = new Overheard(state.botId, method);
  return perform(new Attempt({ state, call, parent, span, checks, overheard, send }), span);
}

interface Begun<T> {
  readonly state: BotState;
  readonly call: ApiCall;
  readonly parent: RequestParent;
  readonly span: Span<"request"> | undefined;
  readonly checks: readonly CallEnded[];
  readonly overheard: Overheard;
  readonly send: () => T;
}

class Attempt<T> implements Task<T> {
  readonly #begun: Begun<T>;

  constructor(begun: Begun<T>) {
    this.#begun = begun;
  }

  work(): T {
    const { send } = this.#begun;
    return send();
  }

  settled(failed: boolean, value: unknown): void {
    const { state, call, parent, span, checks, overheard } = this.#begun;
    const outcome =
      !failed && isThenable(value) ? unseen(state) : classify(call, parent, overheard, failed, value);
    if (call.method === "getMe" && outcome.kind === "ok") learnIdentity(state, outcome.result);
    if (outcome.kind === "refused" || outcome.kind === "broken") {
      const event = span?.event as FailedRequest["event"];
      const request = { event };
      if (parent.update) owners.set(request, parent.update);
      fileFailedRequest(request, [value, call, call.payload]);
      if (event && state.hasOwnClient && outcome.kind === "refused") fileOwnClientsRefusal(event);
    }
    // First, so that no reply is dated before its call has ended.
    const endedAt = performance.now();
    const firstReply = parent.ending?.(outcome);
    if (span && firstReply !== undefined) span.event.firstReply = firstReply;
    if (span) end(span, call, outcome, endedAt);
    else if (outcome.kind === "broken") blameRequest(outcome.error);
    for (const ended of checks)
      ended(outcome.kind === "ok", outcome.kind === "ok" ? outcome.result : undefined, outcome);
    parent.classified?.(outcome, failed ? { error: value } : undefined);
  }
}

/** Takes what we need from the answer to `getMe`. */
export function learnIdentity(state: BotState, me: unknown): void {
  const username = asString(read(me, "username"));
  if (username) state.username = cleanName(username);
  const readsAll = read(me, "can_read_all_group_messages");
  if (typeof readsAll === "boolean") state.privacyMode = !readsAll;
}

/** The answer is in a thenable that we may not start, so the call can be called neither a success nor a failure. */
function unseen(state: BotState): RequestOutcome {
  state.warn(
    "answer_not_seen",
    "A function given to publisher.request() or run.poll() returned a thenable that gramscope cannot follow, " +
      "so the call has no time or answer. Make that function async.",
  );
  return { kind: "cancelled" };
}

function classify(
  call: ApiCall,
  parent: RequestParent,
  overheard: Overheard,
  failed: boolean,
  value: unknown,
): RequestOutcome {
  const reply = failed ? call.reader?.rejected(value) : call.reader ? call.reader.resolved(value) : value;
  if (failed && reply === undefined) {
    const aborted = call.signal?.aborted === true;
    if (call.method === "getUpdates" && (aborted || parent.stopped?.())) return { kind: "cancelled" };
    const httpStatus = statusCode(statusBehind(value, overheard));
    const networkError = aborted ? undefined : (overheard.networkError() ?? networkErrorOf(value));
    return {
      kind: "broken",
      reason: aborted ? "aborted" : "network",
      error: value,
      httpStatus,
      networkError,
    };
  }
  if (read(reply, "ok")) return { kind: "ok", result: read(reply, "result") };
  return refusal(reply, overheard);
}

function refusal(reply: unknown, overheard: Overheard): RequestOutcome {
  const code = statusCode(read(reply, "error_code"));
  const description = safeText(asString(read(reply, "description")) ?? "", limits.messageBytes);
  const parameters = read(reply, "parameters");
  const wait = asNumber(read(parameters, "retry_after"));
  const httpStatus = foreignStatus(code, description, overheard);
  return {
    kind: "refused",
    reason: httpStatus === undefined ? reasonFor(code, description) : "network",
    code,
    description,
    retryAfter: wait !== undefined && wait >= 0 ? wait : undefined,
    migrateToChatId: asNumber(read(parameters, "migrate_to_chat_id")),
    httpStatus,
  };
}

/** The status of an answer that the client took for a refusal, though it was not the Bot API's. */
function foreignStatus(
  code: number | undefined,
  description: string,
  overheard: Overheard,
): number | undefined {
  // A gateway's own JSON.
  if (code === undefined) return description === "" ? statusCode(overheard.status(true)) : undefined;
  // Telegraf makes a refusal of any 5xx without reading it.
  return code >= 500 && overheard.status(false) === code ? code : undefined;
}

function statusCode(value: unknown): number | undefined {
  return typeof value === "number" && Number.isInteger(value) && value >= 100 && value < 600
    ? value
    : undefined;
}

function end(span: Span<"request">, call: ApiCall, outcome: RequestOutcome, now: number): void {
  const { event } = span;
  event.webhookReply = call.webhookReply === true;
  event.ok = outcome.kind === "ok" || outcome.kind === "cancelled";
  switch (outcome.kind) {
    case "ok":
      span.result = outcome.result;
      break;
    case "cancelled":
      event.aborted = true;
      break;
    case "refused":
      if (outcome.code !== undefined) event.errorCode = outcome.code;
      event.reason = outcome.reason;
      event.description = outcome.description;
      if (outcome.retryAfter !== undefined) event.retryAfter = outcome.retryAfter;
      if (outcome.migrateToChatId !== undefined) event.migrateToChatId = outcome.migrateToChatId;
      if (outcome.httpStatus !== undefined) event.httpStatus = outcome.httpStatus;
      break;
    case "broken":
      event.reason = outcome.reason;
      if (outcome.httpStatus !== undefined) event.httpStatus = outcome.httpStatus;
      if (outcome.networkError !== undefined) event.networkError = outcome.networkError;
      span.fail(outcome.error, blameRequest(outcome.error), now);
      return;
  }
  span.finish(now);
}
