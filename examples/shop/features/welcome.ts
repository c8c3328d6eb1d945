import { Command } from "@grammyjs/commands";
import { Composer, Keyboard } from "grammy";
import { instrument } from "gramscope";
import type { ShopContext } from "../context.js";

const OPENING_HOURS = "Opening hours";
const keyboard = new Keyboard().text(OPENING_HOURS).requestLocation("Deliver here").resized();

// A translation runs the same handler, so /ayuda is counted as `command:help`.
export const helpCommand = new Command<ShopContext>("help", "How to order", (ctx) =>
  ctx.reply("See our /teas, then tap one or send /order sencha 2 in a private chat."),
)
  .localize("es", "ayuda", "Cómo pedir")
  // Telegram shows only the narrowest menu that fits a chat, so the private one repeats this command.
  .addToScope({ type: "all_private_chats" });

// An instrumented composer shows each of its handlers. Any other is one span.
export const welcome = instrument(new Composer<ShopContext>());

welcome.chatType("private").command("start", async (ctx) => {
  await ctx.reply(`Welcome, ${ctx.from.first_name}!`);
  await ctx.reply("Send /teas to see what we have.", { reply_markup: keyboard });
});

// A hidden command: it is in no command group, and so in no menu.
welcome.command("whoami", (ctx) => ctx.reply(`Your customer number is ${ctx.customer.id}.`));

welcome.hears(OPENING_HOURS, (ctx) => ctx.reply("We ship from Monday to Friday, 9 to 5."));
