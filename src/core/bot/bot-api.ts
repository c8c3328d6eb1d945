import { checkOptions, rules } from "../../options/check.js";
import { cleanName } from "../../redaction/clean-name.js";
import { type ApiAddress, methodUrl, threadUrls } from "../../telegram/address.js";
import type { ApiReply } from "../../telegram/reply.js";
import { inBackground } from "../../util/host/background.js";
import { type HttpAnswer, requestSecretUrl } from "../../util/host/http.js";
import { canRequestSync, requestSecretUrlSync } from "../../util/host/http-sync.js";
import type { OwnClient } from "../../util/host/own-client.js";
import { read } from "../../util/values.js";
import { botNamed } from "./registry.js";

const DEFAULT_TIMEOUT = 10_000;
const addressRules = { bot: rules.text, token: { ...rules.text, secret: true }, apiRoot: rules.url };

/**
 * The options of `botApi()`.
 *
 * @example
 * const options: BotApiOptions = { bot: "shop" };
 */
export interface BotApiOptions {
  /** The name of the instrumented bot whose token and API root to use. */
  bot?: string | undefined;
  /** Another token than that bot's. */
  token?: string | undefined;
  /** Another API root than that bot's. */
  apiRoot?: string | undefined;
  /** The calls keep no process alive, so one that has no other work ends without their answer. Default false. */
  background?: boolean | undefined;
}

/**
 * Makes one call, and resolves to Telegram's answer, also when that is a refusal. It rejects when the Bot
 * API has not answered in `timeout` ms (10,000 by default), with `httpStatus` if something else has.
 *
 * @example
 * const { ok, description } = await call("sendMessage", { chat_id: 1, text: "Hello" });
 */
export type BotApiCall = (method: string, payload?: object, timeout?: number) => Promise<ApiReply>;

/**
 * Lets a subscriber call the Bot API as a bot, without seeing its token. The calls use the agent, proxy or
 * `fetch` that its framework was given, but pass through none of the bot's transformers and give no events. It
 * returns `undefined` where the token or the API root is not known.
 *
 * @example
 * subscribe({
 *   warning: ({ bot, message }) => botApi({ bot })?.("sendMessage", { chat_id: admin, text: message }),
 * });
 */
export function botApi(options: BotApiOptions): BotApiCall | undefined {
  checkOptions("botApi()", options, { ...addressRules, background: rules.boolean });
  const route = routeFor(options);
  if (route === undefined) return undefined;
  const { urlOf, client } = route;
  const call: BotApiCall = async (method, json = {}, timeout = DEFAULT_TIMEOUT) =>
    replyIn(await requestSecretUrl(urlOf(method), { json, timeout }, client?.fetch));
  return options.background ? (...args) => inBackground(() => call(...args)) : call;
}

/**
 * A `BotApiCall` that blocks, and throws where that rejects. It also throws where a thread cannot make the
 * call: on a host without threads, or if the program has replaced global `fetch` or its dispatcher.
 *
 * @example
 * const { ok } = call("sendMessage", { chat_id: 1, text: "Going down" }, timeout);
 */
export type BotApiSyncCall = (method: string, payload?: object, timeout?: number) => ApiReply;

/**
 * `botApi` for a subscriber's `flushSync`. Each call goes from a thread while the main one waits, so it
 * misses the agent, proxy or `fetch` that the framework was given.
 *
 * @example
 * subscribe({ flushSync: (timeout) => botApiSync({ bot: "shop" })?.("sendMessage", goodbye, timeout).ok });
 */
export function botApiSync(
  options: Pick<BotApiOptions, "bot" | "token" | "apiRoot">,
): BotApiSyncCall | undefined {
  checkOptions("botApiSync()", options, addressRules);
  const route = routeFor(options);
  if (route === undefined) return undefined;
  const { urlOf, client } = route;
  const call: BotApiSyncCall = (method, json = {}, timeout = DEFAULT_TIMEOUT) =>
    replyIn(requestSecretUrlSync(urlOf(method), { json, timeout }));
  threadUrls.set(call, (method) =>
    canRequestSync() && (client === undefined || client.isDirect) ? urlOf(method) : undefined,
  );
  return call;
}

interface Route {
  urlOf(method: string): string;
  readonly client: OwnClient | undefined;
}

function routeFor(options: BotApiOptions): Route | undefined {
  const own = options.bot === undefined ? undefined : addressOf(options.bot);
  const token = options.token ?? own?.token;
  const apiRoot = options.apiRoot ?? own?.apiRoot;
  if (!token || !apiRoot) return undefined;
  // The bot's client is for the bot's server, and may hold credentials that are for no other.
  const isSameServer =
    own?.apiRoot === undefined || methodUrl(own.apiRoot, "", "") === methodUrl(apiRoot, "", "");
  return {
    urlOf: (method) => methodUrl(apiRoot, token, method, own?.test),
    client: isSameServer ? own?.client?.() : undefined,
  };
}

function addressOf(name: string): ApiAddress | undefined {
  try {
    return botNamed(cleanName(name))?.address()?.();
  } catch {
    // The framework keeps its settings elsewhere, or could not build a URL from them either.
    return undefined;
  }
}

function replyIn({ status, body }: HttpAnswer): ApiReply {
  try {
    const reply: unknown = JSON.parse(body);
    if (typeof read(reply, "ok") === "boolean") return reply as ApiReply;
  } catch {
    // The body stays out of the error, since a proxy's page may quote the URL.
  }
  throw Object.assign(new Error(`HTTP ${status}, from something other than the Bot API`), {
    httpStatus: status,
  });
}
