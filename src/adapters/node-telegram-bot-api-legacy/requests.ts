import {
  type ApiCall,
  currentContext,
  type Publisher,
  type ReplyReader,
  runTask,
  sameFailure,
} from "../../core/adapter-api.js";
import type { ApiReply } from "../../telegram/reply.js";
import { patch, patchValue } from "../../util/patch.js";
import { hasMethods, read } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import { callView, isViewable } from "../shared/call-view.js";
import { noteAccepted } from "../shared/implied-runs.js";
import { type Bluebird, isBluebird, keepContext, mirrored } from "./bluebird.js";
import type { Polling } from "./polling.js";
import type { Bot, HttpClient, RequestOptions } from "./types.js";

type Attempt = <T>(call: ApiCall, send: () => T) => T;

/** Publishes each attempt of each call, as a poll or as a plain request. */
export function instrumentRequests(bot: Bot, publisher: Publisher, polling: Polling): void {
  const attempt: Attempt = (call, send) => {
    const run = call.method === "getUpdates" ? polling.runOf(call.payload) : undefined;
    if (run) return run.poll(call, send);
    if (call.method !== "setWebhook") return publisher.request(call, send);
    return runTask(
      () => publisher.request(call, send),
      (failed, value) => {
        if (!failed && call.reader?.resolved(value).ok) noteAccepted(publisher, call);
      },
    );
  };

  const { http } = bot;
  if (hasMethods(http, "request")) {
    const usable = hasMethods(http, "_attempt") && isViewable(http);
    if (hasSeam(publisher, usable, "http._attempt", "events for single retries")) {
      instrumentAttempts(http as HttpClient, attempt, () => (bot.isPolling() ? polling.params() : undefined));
      return;
    }
  }
  if (hasSeam(publisher, hasMethods(bot, "_request"), "_request", "request or polling events")) {
    instrumentCalls(bot, attempt);
  }
}

const attemptReader: ReplyReader = {
  resolved: (value) => (read(value, "parsed") ?? { ok: false }) as ApiReply,
  rejected: () => undefined,
};

/** 1.x, which retries. */
function instrumentAttempts(http: HttpClient, attempt: Attempt, pollParams: () => object | undefined): void {
  const send = http._attempt;
  const sending = (call: ApiCall, args: Parameters<HttpClient["_attempt"]>) =>
    // An aborted call never reaches Telegram.
    call.signal?.aborted ? send.apply(http, args) : attempt(call, () => send.apply(http, args));

  patch(http, "request", (request) => (method, options) => {
    const call = callOf(method, options, attemptReader);
    return runTask(
      () => request.call(callView(http, { _attempt: (...args) => sending(call, args) }), method, options),
      // The client makes its error after the last attempt.
      (failed, error) => failed && sameFailure(error, call),
    );
  });

  // Only calls that began before `instrument` get here, such as the first poll of `polling: true`.
  patchValue(http, "_attempt", (...args) => {
    const method = args[0].slice(args[0].lastIndexOf("/") + 1);
    const form = method === "getUpdates" ? pollParams() : undefined;
    return sending(callOf(method, { form }, attemptReader), args);
  });
}

const callReader: ReplyReader = {
  resolved: (result) => ({ ok: true, result }),
  rejected: (error) =>
    read(error, "code") === "ETELEGRAM" ? (read(read(error, "response"), "body") as ApiReply) : undefined,
};

/** 0.6x, where a call is one attempt. */
function instrumentCalls(bot: Bot, attempt: Attempt): void {
  patch(bot, "_request", (request) => (method, options) => {
    // Without a token, nothing is sent.
    if (!bot.token) return request.call(bot, method, options);
    let sent: Bluebird | undefined;
    let successor: Bluebird | undefined;
    const signal = {
      get aborted() {
        return options?.signal?.aborted === true || sent?.isCancelled() === true;
      },
    };
    const published = attempt({ ...callOf(method, options, callReader), signal }, () => {
      const result = request.call(bot, method, options);
      if (!isBluebird(result)) return result;
      // The caller goes on only once the events are out, as it does with a native promise.
      const pair = mirrored(result, () => ended);
      sent = result;
      successor = pair.successor;
      return pair.mirror;
    });
    if (successor === undefined) return published;
    const ended: Promise<unknown> = (published as Promise<unknown>).catch(() => {});
    return currentContext() ? keepContext(successor) : successor;
  });
}

function callOf(method: string, options: RequestOptions | undefined, reader: ReplyReader): ApiCall {
  return {
    // Telegram ignores case, and 0.6x has a spelling of its own.
    method: method === "setWebHook" ? "setWebhook" : method,
    payload: options?.form ?? options?.qs,
    signal: options?.signal,
    reader,
  };
}
