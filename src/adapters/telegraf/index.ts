import { BotPublisher } from "../../core/publisher.js";
import { asString } from "../../core/values.js";
import { type Adapter, LATE_INSTRUMENT } from "../shared/adapter.js";
import { instrumentComposer, meet } from "./composer.js";
import { instrumentLifecycle } from "./lifecycle.js";
import { instrumentRequests } from "./requests.js";
import { isBot, isComposer, isRouter } from "./shapes.js";
import type { MiddlewareObject } from "./types.js";
import { instrumentUpdates } from "./updates.js";
import { maskWebhookSecrets } from "./webhook-secrets.js";

export const telegraf: Adapter = {
  supports: "a Telegraf bot, Composer, scene, Stage or Router",
  recognises: (target) => isComposer(target) || isRouter(target),
  instrument(target) {
    if (isRouter(target)) {
      meet(target);
      return undefined;
    }
    const inTime = instrumentComposer(target as MiddlewareObject);
    if (!isBot(target)) return undefined;

    const bot = target;
    const publisher = new BotPublisher({
      framework: "telegraf",
      // Telegraf takes a missing token, and complains at the first call.
      token: asString(bot.telegram.token) ?? "",
      botInfo: () => bot.botInfo,
      getWebhookInfo: (signal) => bot.telegram.callApi("getWebhookInfo", {}, { signal }),
    });
    if (!inTime) publisher.warn(...LATE_INSTRUMENT);
    const lifecycle = instrumentLifecycle(bot, publisher);
    const attempt = maskWebhookSecrets(bot, publisher, lifecycle.attempt);
    instrumentUpdates(bot, publisher, lifecycle.starting, instrumentRequests(bot, publisher, attempt));
    return publisher;
  },
};
