import { Bot, webhookCallback } from "grammy";
import { flush, instrument, subscribe } from "gramscope";
import { logs } from "gramscope/logs";
import { notifyChat } from "gramscope/notify";

interface Env {
  BOT_TOKEN: string;
  WEBHOOK_SECRET: string;
  /** The chat that hears of failures. */
  ADMIN_CHAT: string;
  /** For a Bot API server of your own. */
  BOT_API_ROOT?: string;
}

function start(env: Env): (request: Request) => Promise<Response> {
  subscribe([logs(), notifyChat({ chatId: Number(env.ADMIN_CHAT) })]);
  const client = env.BOT_API_ROOT ? { apiRoot: env.BOT_API_ROOT } : {};
  const bot = instrument(new Bot(env.BOT_TOKEN, { client }), { name: "shop" });

  // Telegram would send an update again for as long as its error reached the response.
  const safely = bot.errorBoundary(() => {});
  safely.command("start", (ctx) => ctx.reply("Welcome"));
  safely.command("fail", () => {
    throw new Error("This is what a failure looks like.");
  });
  return webhookCallback(bot, "cloudflare-mod", { secretToken: env.WEBHOOK_SECRET });
}

/** Made in the first request, which is where a Worker gets its secrets. */
let handle: ReturnType<typeof start> | undefined;

export default {
  async fetch(request: Request, env: Env, context: { waitUntil(work: Promise<unknown>): void }) {
    handle ??= start(env);
    try {
      return await handle(request);
    } finally {
      context.waitUntil(flush());
    }
  },
};
