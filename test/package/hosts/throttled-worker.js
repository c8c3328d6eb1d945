// Its queue sends each call from whichever request's turn it is, as grammY's throttler does.
import { Bot, webhookCallback } from "grammy";
import { instrument, subscribe } from "gramscope";
import { logs } from "gramscope/logs";

const { token, botInfo, apiRoot } = SETTINGS;
const waiting = [];

subscribe(logs());
const bot = instrument(new Bot(token, { botInfo, client: { apiRoot } }));
bot.api.config.use(async (send, method, payload) => {
  if (waiting.push(() => send(method, payload)) === 2) for (const call of waiting) await call();
  return { ok: true, result: true };
});
bot.command("order", (ctx) => ctx.reply(`Ordered ${ctx.update.update_id}`));

export default { fetch: webhookCallback(bot, "cloudflare-mod") };
