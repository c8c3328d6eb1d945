import { BotPublisher } from "../../core/adapter-api.js";
import { type ApiAddress, addressFrom } from "../../telegram/address.js";
import { hasMethods, isObject, read } from "../../util/values.js";
import type { Adapter } from "../shared/adapter.js";
import { instrumentApi, withSignal } from "./api.js";
import { isComposer, watchComposer, watchPlugin } from "./composer.js";
import { instrumentLifecycle } from "./lifecycle.js";
import { gramioPatches } from "./preload.js";
import type { Bot, Composer, Plugin } from "./types.js";
import { instrumentUpdates } from "./updates.js";

export const gramio: Adapter = {
  supports: "a GramIO Bot, Composer or Plugin",
  recognises: (target) => isBot(target) || isPlugin(target) || isComposer(target),
  preload: gramioPatches,
  instrument(target) {
    if (isBot(target)) return instrumentBot(target);
    if (isPlugin(target)) watchPlugin(target);
    else watchComposer(target as Composer);
    return undefined;
  },
};

/** It calls no method of the bot, because under the preload the first such call instruments the bot. */
function instrumentBot(bot: Bot): BotPublisher {
  const publisher = new BotPublisher({
    framework: "gramio",
    address: () => addressOf(bot),
    token: bot.options.token,
    botInfo: () => bot.info,
    getWebhookInfo: (signal) => bot.api.getWebhookInfo(withSignal(signal)),
  });
  instrumentApi(bot, publisher, instrumentLifecycle(bot, publisher));
  instrumentUpdates(bot.updates, publisher);
  return publisher;
}

// `bot.api` is a proxy that has every method, so it tells nothing.
function isBot(target: object): target is Bot {
  return (
    hasMethods(target, "preRequest", "init", "start", "stop") &&
    hasMethods(read(target, "updates"), "handleUpdate")
  );
}

function isPlugin(target: object): target is Plugin {
  return hasMethods(target, "preRequest", "derive", "onStart") && isObject(read(target, "_"));
}

function addressOf({ options: { token, api } }: Bot): ApiAddress {
  return addressFrom(token, `${read(api, "baseURL")}${token}${read(api, "useTest") ? "/test" : ""}/getMe`);
}
