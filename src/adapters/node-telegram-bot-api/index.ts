import type { ApiAddress } from "../../telegram/address.js";
import { clientOfFetch } from "../../util/host/own-client.js";
import { asString, hasMethods, read } from "../../util/values.js";
import { type Adapter, hasSeam } from "../shared/adapter.js";
import { AdapterPublisher } from "../shared/publisher.js";
import { watchRefusals } from "../shared/webhook-refusals.js";
import { instrumentChain } from "./chain.js";
import { instrumentPolling } from "./polling.js";
import { nodeTelegramBotApiPatches } from "./preload.js";
import { instrumentTransport } from "./transport.js";
import type { Bot } from "./types.js";

export const nodeTelegramBotApi: Adapter = {
  supports: "a node-telegram-bot-api 2 Bot",
  recognises: (target) => hasMethods(target, "handleUpdate", "startPolling", "isRunning", "use", "hears"),
  preload: nodeTelegramBotApiPatches,
  instrument(target) {
    const bot = target as Bot;
    const { transport } = bot.api;
    const token = asString(transport?.token);
    const publisher = new AdapterPublisher(bot, {
      framework: "node-telegram-bot-api",
      address: () => addressOf(bot),
      token: token ?? "",
      getWebhookInfo: (signal) => bot.api.getWebhookInfo(signal),
    });
    const polling = instrumentPolling(bot, publisher);
    if (instrumentTransport(transport, publisher, polling)) {
      hasSeam(publisher, token !== undefined, "api.transport.token", "bot id in events");
    }
    instrumentChain(bot, publisher, polling);
    watchRefusals(publisher, token ?? "");
    return publisher;
  },
};

function addressOf({ api: { transport } }: Bot): ApiAddress {
  return {
    token: asString(transport?.token) ?? "",
    apiRoot: asString(read(transport, "apiRoot")),
    client: () => clientOfFetch(transport?.fetchImpl),
  };
}
