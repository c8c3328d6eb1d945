import { Bot, type BotConfig, type Context, webhookCallback } from "grammy";
import { type InstrumentOptions, instrument } from "gramscope";
import type { PrometheusOptions } from "gramscope/prometheus";
import { serve } from "../../support/receiver.js";
import { fakeTelegram, recorded } from "../../support/telegram.js";
import { watch } from "./scrape.js";

interface Options extends InstrumentOptions {
  metrics?: PrometheusOptions;
  client?: BotConfig<Context>["client"];
  /** Runs before `instrument`. */
  prepare?(bot: Bot): void;
}

/** A grammY bot with a fake Telegram of its own, and a registry that hears only this bot. */
export async function meteredBot({ metrics, client, prepare, ...options }: Options = {}) {
  const telegram = await fakeTelegram();
  const name = options.name ?? telegram.botId;
  const watched = watch(metrics, name);
  // After `prometheus()`, so that whatever a test has waited for is counted.
  const events = recorded(telegram);
  const bot = new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot, ...client } });
  prepare?.(bot);
  instrument(bot, options);
  bot.catch(() => {});

  return {
    ...watched,
    telegram,
    events,
    bot,
    name,
    /** Resolves once the bot polls. If polling dies, the metrics tell. */
    async poll() {
      telegram.beforeClose(() => bot.stop().catch(() => {}));
      bot.start().catch(() => {});
      await events.waitFor("polling.start");
    },
    async serveWebhook() {
      await bot.init();
      const webhook = webhookCallback(bot, "http");
      const { url } = await serve((request, response) => {
        webhook(request, response).catch(() => response.end());
      });
      telegram.setWebhook(url);
      await events.waitFor("health", { state: "ready" });
    },
  };
}
