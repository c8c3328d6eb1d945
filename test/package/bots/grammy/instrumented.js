import * as Sentry from "@sentry/node";
import { Bot } from "grammy";
import { current, instrument, subscribe } from "gramscope";
import { sentry } from "gramscope/errors";
import { logs } from "gramscope/logs";
import { opentelemetry, startSdk } from "gramscope/opentelemetry";
import { prometheus, serveMetrics } from "gramscope/prometheus";

const { Registry } = await import(process.env.METRICS_CLIENT);
const registry = new Registry();
Sentry.init({ dsn: process.env.SENTRY_DSN });
await startSdk();
subscribe([logs(), prometheus({ registry }), opentelemetry(), sentry(Sentry)]);
console.error(`${(await serveMetrics({ port: 0, registry })).url}/metrics`);
current();

const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
instrument(bot, { name: "shop" });
bot.command("order", async (ctx) => {
  await new Promise(setImmediate);
  await ctx.reply(current()?.handler === "command:order" ? "Ordered" : "The context is lost");
});
bot.command("refund", () => {
  throw new Error("the till is empty");
});
bot.catch(() => {});
bot.start();
process.stdin.on("end", () => bot.stop()).resume();
