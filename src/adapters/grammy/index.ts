import { BotPublisher } from "../../core/publisher.js";
import { type Adapter, hasMethods, LATE_INSTRUMENT } from "../shared/adapter.js";
import { instrumentComposer, isComposer } from "./composer.js";
import { instrumentLifecycle } from "./lifecycle.js";
import { instrumentPlugin, isPlugin } from "./plugins.js";
import type { Bot, MiddlewareObject } from "./types.js";
import { instrumentUpdates } from "./updates.js";

export const grammy: Adapter = {
  supports: "a grammY Bot, Composer, Router, Menu or CommandGroup",
  recognises: (target) => isComposer(target) || isPlugin(target),
  instrument(target) {
    if (isPlugin(target)) {
      instrumentPlugin(target);
      return undefined;
    }
    const inTime = instrumentComposer(target as MiddlewareObject);
    if (!hasMethods(target, "handleUpdate", "isInited")) return undefined;

    const bot = target as Bot;
    const publisher = new BotPublisher({
      framework: "grammy",
      token: bot.token,
      botInfo: () => (bot.isInited() ? bot.botInfo : undefined),
      getWebhookInfo: (signal) => bot.api.getWebhookInfo(signal),
    });
    if (!inTime) publisher.warn(...LATE_INSTRUMENT);
    instrumentUpdates(bot, publisher, instrumentLifecycle(bot, publisher));
    return publisher;
  },
};
