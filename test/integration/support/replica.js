// One replica of a webhook bot. It prints the address of its webhook, then that of its metrics.
import { once } from "node:events";
import { createServer } from "node:http";
import { Bot, webhookCallback } from "grammy";
import { instrument, subscribe } from "gramscope";
import { prometheus, serveMetrics } from "gramscope/prometheus";

const { BOT_TOKEN, BOT_API_ROOT, METRICS_PORT, PREFIX } = process.env;

subscribe(prometheus({ prefix: PREFIX }));
const bot = instrument(new Bot(BOT_TOKEN, { client: { apiRoot: BOT_API_ROOT } }), {
  name: "shop",
  probeWebhook: 200,
});
bot.command("start", (ctx) => ctx.reply("Hello"));
bot.command("boom", () => Promise.reject(new TypeError("boom")));
await bot.init();

const webhook = webhookCallback(bot, "http");
const server = createServer((request, response) => webhook(request, response).catch(() => response.end()));
await once(server.listen(0, "127.0.0.1"), "listening");
const metrics = await serveMetrics({ port: Number(METRICS_PORT) });
console.log(`serving http://127.0.0.1:${server.address().port} ${metrics.url}`);
