import type { BotPublisher } from "../../core/adapter-api.js";
import { type ApiAddress, addressFrom } from "../../telegram/address.js";
import { safely } from "../../util/guard.js";
import { clientOfFetch } from "../../util/host/own-client.js";
import { hasMethods, isObject, read } from "../../util/values.js";
import type { Adapter } from "../shared/adapter.js";
import { AdapterPublisher } from "../shared/publisher.js";
import { unsupportedVersion } from "../shared/versions.js";
import { watchRefusals } from "../shared/webhook-refusals.js";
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
  const publisher = new AdapterPublisher(bot.updates.composer ?? bot, {
    framework: "gramio",
    address: () => addressOf(bot),
    token: bot.options.token,
    botInfo: () => bot.info,
    getWebhookInfo: (signal) => bot.api.getWebhookInfo(withSignal(signal)),
  });
  // Every supported version has this trigger, and older ones lack it.
  if (!Reflect.has(bot, "guestQuery")) publisher.warn(...unsupportedVersion("gramio"));
  const runPolledBy = instrumentLifecycle(bot, publisher);
  instrumentApi(bot, publisher, (call) => safely(() => runPolledBy(call)));
  instrumentUpdates(bot.updates, publisher);
  watchRefusals(publisher, bot.options.token);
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
  const getMe = `${read(api, "baseURL")}${token}${read(api, "useTest") ? "/test" : ""}/getMe`;
  return { ...addressFrom(token, getMe), client: () => clientOfFetch(undefined, read(api, "fetchOptions")) };
}
