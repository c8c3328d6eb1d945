import { type Api, Bot, InlineKeyboard } from "grammy";
import { instrument } from "gramscope";
import type { BotOptions } from "./bot-options.js";
import { notify } from "./notifications.js";
import { summary } from "./store.js";

export interface StaffOptions extends BotOptions {
  staffIds: readonly number[];
  /** Customers hear from the bot that they know. */
  shopApi: Api;
}

/** The bot with which the staff ship orders. */
export function createStaffBot({ token, apiRoot, name, store, staffIds, shopApi }: StaffOptions): Bot {
  const bot = instrument(new Bot(token, { client: { apiRoot } }), { name });

  bot.use(async function staffOnly(ctx, next) {
    if (ctx.from && staffIds.includes(ctx.from.id)) await next();
  });

  bot.command("next", async (ctx) => {
    const [order] = store.orders("confirmed");
    if (order === undefined) return ctx.reply("Nothing to ship.");
    const { location } = order.customer;
    if (location) await ctx.replyWithLocation(location.latitude, location.longitude);
    return ctx.reply(summary(order), {
      reply_markup: new InlineKeyboard().text("Shipped", `ship:${order.id}`),
    });
  });

  bot.callbackQuery(/^ship:(\d+)$/, async (ctx) => {
    const order = store.order(Number(ctx.match[1]));
    if (order?.state !== "confirmed") return ctx.answerCallbackQuery("That order is not waiting.");
    order.state = "shipped";
    await notify(shopApi, order.customer, `Order ${order.id} is on its way.`);
    return ctx.answerCallbackQuery("Done.");
  });

  bot.command("ban", (ctx) => {
    if (!/^\d+$/.test(ctx.match)) return ctx.reply("Give a customer number, as in /ban 42.");
    store.customer(Number(ctx.match)).banned = true;
    return ctx.reply(`Customer ${ctx.match} is banned.`);
  });

  bot.catch(() => {});
  return bot;
}
