// A bot that sets every subscriber up itself, as one in a bundle must. It has no top-level await, for CommonJS.
import * as Sentry from "@sentry/node";
import { instrument, subscribe } from "gramscope";
import { sentry } from "gramscope/errors";
import { logs } from "gramscope/logs";
import { opentelemetry, startSdk } from "gramscope/opentelemetry";
import { prometheus, serveMetrics } from "gramscope/prometheus";

export async function openShop(bot, session, start) {
  Sentry.init({ dsn: process.env.SENTRY_DSN, defaultIntegrations: false });
  await startSdk();
  subscribe([logs(), prometheus(), opentelemetry(), sentry(Sentry)]);
  console.error(`${(await serveMetrics({ port: 0 })).url}/metrics`);

  instrument(bot, { name: "shop", probeWebhook: true });
  bot.use(session);
  bot.use((_, next) => next());
  bot.use((_, next) => next());
  bot.command("order", (ctx) => ctx.reply("Ordered"));
  bot.command("refund", () => {
    throw new Error("the till is empty");
  });
  bot.catch(() => {});
  start();
  process.stdin.on("end", () => bot.stop()).resume();
}
