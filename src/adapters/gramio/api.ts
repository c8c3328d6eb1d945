import type { Publisher, ReplyReader, Run } from "../../core/adapter-api.js";
import type { ApiReply } from "../../telegram/reply.js";
import { patch, patchValue } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import type { ApiCallHook, Bot, Call } from "./types.js";

/** The run that a call polls for, if it is a poll. */
export type RunPolledBy = (call: Call) => Run | undefined;

/** Runs the `preRequest` hooks, then has `attempt` send the call as they left it. */
type Prepare = (
  call: Call,
  next: () => Promise<unknown>,
  attempt: (payload: unknown, send: () => Promise<unknown>) => Promise<unknown>,
) => Promise<unknown>;

const signals = new WeakMap<object, AbortSignal>();

/** Empty parameters for a call that `signal` cancels. GramIO itself has only one signal for all calls. */
export function withSignal(signal: AbortSignal): object {
  const params = {};
  signals.set(params, signal);
  return params;
}

/**
 * Keeps our hook beneath all the bot's `onApiCall` hooks, past and future. So a retry is an attempt of
 * its own, and a call that a hook answers itself is none.
 */
export function instrumentApi(bot: Bot, publisher: Publisher, runPolledBy: RunPolledBy): void {
  const hooks = bot.hooks?.onApiCall;
  if (!hasSeam(publisher, Array.isArray(hooks), "hooks.onApiCall", "request or polling events") || !hooks) {
    return;
  }
  const prepare = takeOverPreparation(bot, publisher);

  const observer: ApiCallHook = (call, next) => {
    const run = runPolledBy(call);
    const ownSignal = call.params && signals.get(call.params);
    const signal = ownSignal ?? bot.options.api.fetchOptions?.signal;
    const transport = ownSignal ? () => sendWith(bot, ownSignal, next) : next;
    return prepare(call, transport, (payload, send) => {
      // It never reaches Telegram.
      if (signal?.aborted) return send();
      const attempt = { method: call.method, payload, signal, reader };
      return run ? run.poll(attempt, send) : publisher.request(attempt, send);
    });
  };

  hooks.push(observer);
  patch(bot, "onApiCall", (onApiCall) => (...args) => {
    const result = onApiCall.apply(bot, args);
    const position = hooks.indexOf(observer);
    if (position >= 0) hooks.push(...hooks.splice(position, 1));
    return result;
  });
}

/**
 * GramIO runs the `preRequest` hooks beneath every `onApiCall` hook, where one that waits would count as
 * Telegram's latency and one that throws as a network failure. So we run them just before, and hand
 * GramIO their result when it asks, which it does before its first await.
 */
function takeOverPreparation(bot: Bot, publisher: Publisher): Prepare {
  const { runHooks } = bot;
  const lost = "way to leave preRequest hooks out of request events";
  if (!hasSeam(publisher, hasMethods(bot, "runHooks"), "runHooks", lost) || !runHooks) {
    return (call, next, attempt) => attempt(call.params, next);
  }

  let prepared: Promise<Call> | undefined;
  patchValue(bot, "runHooks", (type, call) => {
    return (type === "preRequest" && prepared) || runHooks.call(bot, type, call);
  });

  return ({ method, params }, next, attempt) => {
    const preparing = runHooks.call(bot, "preRequest", { method, params });
    const send = (): Promise<unknown> => {
      prepared = preparing;
      try {
        return next();
      } finally {
        prepared = undefined;
      }
    };
    // Where a hook forgot to return the call, GramIO is about to throw.
    return preparing.then((call: Call | undefined) => (call == null ? send() : attempt(call.params, send)));
  };
}

/** GramIO copies `fetchOptions` before its first await. */
function sendWith(bot: Bot, signal: AbortSignal, next: () => Promise<unknown>): Promise<unknown> {
  const { api } = bot.options;
  const { fetchOptions } = api;
  api.fetchOptions = { ...fetchOptions, signal };
  try {
    return next();
  } finally {
    if (fetchOptions) api.fetchOptions = fetchOptions;
    else delete api.fetchOptions;
  }
}

interface TelegramError extends Error {
  readonly code?: number;
  readonly payload?: ApiReply["parameters"];
}

/** With `suppress`, a refused call resolves to the error that it would have thrown. */
const reader: ReplyReader = {
  resolved: (result) => refusalIn(result) ?? { ok: true, result },
  rejected: refusalIn,
};

function refusalIn(value: unknown): ApiReply | undefined {
  if (!(value instanceof Error && "method" in value && "params" in value)) return undefined;
  const { code, message, payload } = value as TelegramError;
  return { ok: false, error_code: code, description: message, parameters: payload };
}
