import type { ApiAddress } from "../../telegram/address.js";
import { asString, hasMethods, read } from "../../util/values.js";
import type { Adapter } from "../shared/adapter.js";
import { AdapterPublisher } from "../shared/publisher.js";
import { watchRefusals } from "../shared/webhook-refusals.js";
import { ownClientOf } from "./own-client.js";
import { instrumentPolling } from "./polling.js";
import { nodeTelegramBotApiLegacyPatches } from "./preload.js";
import { instrumentRequests } from "./requests.js";
import type { Bot } from "./types.js";
import { instrumentUpdates } from "./updates.js";
import { instrumentWebhook } from "./webhook.js";

export const nodeTelegramBotApiLegacy: Adapter = {
  supports: "a node-telegram-bot-api 0.6x or 1.x TelegramBot",
  recognises: (target) => hasMethods(target, "processUpdate", "onText", "emit", "startPolling", "isPolling"),
  preload: nodeTelegramBotApiLegacyPatches,
  instrument(target) {
    const bot = target as Bot;
    const secret = asString(read(bot.options?.webHook, "secretToken"))?.trim();
    const publisher = new AdapterPublisher(bot, {
      framework: "node-telegram-bot-api",
      address: () => addressOf(bot),
      token: asString(bot.token) ?? "",
      secrets: secret ? [secret] : undefined,
      // The public method takes no signal, and the two lines spell it differently.
      getWebhookInfo: async (signal) => bot._request("getWebhookInfo", { form: {}, signal }),
    });
    const polling = instrumentPolling(bot, publisher);
    instrumentWebhook(bot, publisher);
    instrumentRequests(bot, publisher, polling);
    instrumentUpdates(bot, publisher, polling);
    // Only the built-in server of 1.x checks a secret, and it wants the token in the path.
    if (secret) watchRefusals(publisher, asString(bot.token) ?? "", true);
    return publisher;
  },
};

function addressOf(bot: Bot): ApiAddress {
  const { token, options } = bot;
  const apiRoot = asString(read(options, "baseApiUrl"));
  return {
    token: asString(token) ?? "",
    apiRoot,
    client: () => ownClientOf(bot, apiRoot),
    test: Boolean(read(options, "testEnvironment")),
  };
}
