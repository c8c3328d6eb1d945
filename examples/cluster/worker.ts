import { createServer } from "node:http";
import { Bot, webhookCallback } from "grammy";
import { instrument, subscribe } from "gramscope";
import { prometheus } from "gramscope/prometheus";
import { AggregatorRegistry, collectDefaultMetrics } from "prom-client";
import { settings } from "./settings.js";

// Making one is what lets this worker answer the primary's scrapes.
new AggregatorRegistry();
collectDefaultMetrics();
subscribe(prometheus());

const bot = instrument(new Bot(settings.token, { client: { apiRoot: settings.apiRoot } }), {
  name: "shop",
  probeWebhook: true,
  secrets: [settings.webhookSecret],
});
bot.command("start", (ctx) => ctx.reply(`Hello from process ${process.pid}`));
await bot.init();

const webhook = webhookCallback(bot, "http", { secretToken: settings.webhookSecret });
createServer((request, response) => {
  // A failed update must not end the worker. Telegram sends it again after a 500.
  webhook(request, response).catch(() => {
    response.statusCode = 500;
    response.end();
  });
}).listen(settings.webhookPort, "127.0.0.1");
