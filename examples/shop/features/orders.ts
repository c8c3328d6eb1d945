import { Command } from "@grammyjs/commands";
import { type CallbackQueryContext, Composer, InlineKeyboard, InputFile } from "grammy";
import { instrument } from "gramscope";
import type { ShopContext } from "../context.js";
import { type Order, summary } from "../store.js";
import { findTea, type Tea } from "../teas.js";

export const orderCommand = new Command<ShopContext>("order", "Order a tea")
  .localize("es", "pedir", "Pedir un té")
  .addToScope({ type: "all_private_chats" }, (ctx) => {
    const [, name, tins = "1"] = /^(\w+)(?:\s+([1-9]))?$/.exec(ctx.commandMatch.rest) ?? [];
    const tea = findTea(name);
    if (tea === undefined) return ctx.reply("Name a tea and 1 to 9 tins, as in /order sencha 2.");
    return offer(ctx, tea, Number(tins));
  });

export const receiptsCommand = new Command<ShopContext>("receipts", "Your orders, as a file")
  .localize("es", "recibos", "Tus pedidos, en un archivo")
  .addToScope({ type: "all_private_chats" }, (ctx) => {
    const own = ctx.store.orders("confirmed", "shipped").filter((order) => order.customer === ctx.customer);
    if (own.length === 0) return ctx.reply("You have no orders yet.");
    return ctx.replyWithDocument(new InputFile(Buffer.from(own.map(summary).join("\n")), "receipts.txt"));
  });

export const orders = instrument(new Composer<ShopContext>());

orders.callbackQuery(/^buy:(\w+)$/, async (ctx) => {
  const tea = findTea(ctx.match[1]);
  await ctx.answerCallbackQuery(tea ? undefined : "We no longer sell that.");
  if (tea) await offer(ctx, tea, 1);
});

orders.callbackQuery(/^confirm:(\d+)$/, async (ctx) => {
  const order = await settle(ctx, "confirmed");
  if (order === undefined) return;
  await ctx.editMessageText(summary(order));
  const sent = await ctx.reply(`Thank you! We will tell you when order ${order.id} ships.`, {
    reply_markup: new InlineKeyboard().text("Pay now", `pay:${order.id}`),
  });
  await ctx.pinChatMessage(sent.message_id, { disable_notification: true });
});

orders.callbackQuery(/^cancel:(\d+)$/, async (ctx) => {
  if (await settle(ctx, "cancelled")) await ctx.deleteMessage();
});

function offer(ctx: ShopContext, tea: Tea, tins: number): Promise<unknown> {
  const order = ctx.store.draft(ctx.customer, tea, tins);
  const buttons = new InlineKeyboard()
    .text("Confirm", `confirm:${order.id}`)
    .text("Cancel", `cancel:${order.id}`);
  return ctx.reply(`${summary(order)}?`, { reply_markup: buttons });
}

/** Answers the button press, and returns its order if that was the presser's own and still a draft. */
async function settle(
  ctx: CallbackQueryContext<ShopContext>,
  state: Order["state"],
): Promise<Order | undefined> {
  // A client can send any callback data, and a button can be pressed twice.
  const order = ctx.store.order(Number(ctx.match[1]));
  const open = order?.customer === ctx.customer && order.state === "draft";
  if (open) order.state = state;
  await ctx.answerCallbackQuery(open ? undefined : "That order is not open.");
  return open ? order : undefined;
}
