import { type ApiAddress, addressFrom, TELEGRAM_API_ROOT } from "../../telegram/address.js";
import { clientOfAgent, clientOfFetch, type OwnClient } from "../../util/host/own-client.js";
import { hasMethods, read } from "../../util/values.js";
import { registerErrorWrapper } from "../../util/wrapped-errors.js";
import { type Adapter, LATE_INSTRUMENT } from "../shared/adapter.js";
import { AdapterPublisher } from "../shared/publisher.js";
import { unsupportedVersion, warnOfUnobserved } from "../shared/versions.js";
import { watchRefusals } from "../shared/webhook-refusals.js";
import { isComposer } from "./chains.js";
import { instrumentComposer } from "./composer.js";
import { unwrapBotError } from "./errors.js";
import { instrumentLifecycle } from "./lifecycle.js";
import { instrumentPlugin, isPlugin } from "./plugins.js";
import { grammyPatches } from "./preload.js";
import type { Bot, ClientOptions, MiddlewareObject } from "./types.js";
import { instrumentUpdates } from "./updates.js";
import { noteBot } from "./webhook.js";
import { wrapMiddleware } from "./wrap-middleware.js";

export const grammy: Adapter = {
  supports: "a grammY Bot, Composer, Router, Menu or CommandGroup",
  recognises: (target) => isComposer(target) || isPlugin(target),
  preload: grammyPatches,
  instrument(target) {
    // A bot of grammY 2 has the methods of version 1, but no `api.config`.
    if (hasMethods(target, "handleUpdate", "isInited") && !read(read(target, "api"), "config")) {
      warnOfUnobserved("grammy");
      return undefined;
    }
    registerErrorWrapper("grammy", unwrapBotError);
    if (isPlugin(target)) {
      instrumentPlugin(target, wrapMiddleware);
      return undefined;
    }
    const inTime = instrumentComposer(target as MiddlewareObject, wrapMiddleware);
    if (!hasMethods(target, "handleUpdate", "isInited")) return undefined;

    const bot = target as Bot;
    const publisher = new AdapterPublisher(bot, {
      framework: "grammy",
      address: () => addressOf(bot),
      token: bot.token,
      botInfo: () => (bot.isInited() ? bot.botInfo : undefined),
      getWebhookInfo: (signal) => bot.api.getWebhookInfo(signal),
    });
    if (!Reflect.has(bot, "isRunning")) publisher.warn(...unsupportedVersion("grammy"));
    if (!inTime) publisher.warn(...LATE_INSTRUMENT);
    instrumentUpdates(bot, publisher, instrumentLifecycle(bot, publisher));
    watchRefusals(publisher, bot.token);
    noteBot(bot, publisher);
    return publisher;
  },
};

function addressOf({ token, api }: Bot): ApiAddress {
  if (!("options" in api)) return { token };
  const { apiRoot = TELEGRAM_API_ROOT, environment = "prod", buildUrl }: ClientOptions = api.options ?? {};
  const client = () => ownClientOf(api.options ?? {});
  if (buildUrl)
    return { ...addressFrom(token, String(buildUrl(apiRoot, token, "getMe", environment))), client };
  return { token, apiRoot, test: environment === "test", client };
}

function ownClientOf({ fetch, baseFetchConfig }: ClientOptions): OwnClient | undefined {
  // grammY's own is node-fetch on Node, which takes an agent, and the host's elsewhere.
  const agent = fetch ? undefined : baseFetchConfig?.agent;
  return agent ? clientOfAgent(agent) : clientOfFetch(fetch, baseFetchConfig);
}
