import { Command } from "@grammyjs/commands";
import { Composer, InlineKeyboard, InlineQueryResultBuilder } from "grammy";
import { instrument } from "gramscope";
import type { ShopContext } from "../context.js";
import { findTea, priceTag, teas } from "../teas.js";

export const teasCommand = new Command<ShopContext>("teas", "What we sell", (ctx) => {
  const buttons = ctx.hasChatType("private")
    ? teas.map((tea) => InlineKeyboard.text(tea.name, `buy:${tea.id}`))
    : [];
  return ctx.reply(teas.map(priceTag).join("\n"), { reply_markup: new InlineKeyboard([buttons]) });
})
  .localize("es", "tes", "Lo que vendemos")
  .addToScope({ type: "all_private_chats" });

export const catalog = instrument(new Composer<ShopContext>());

// The handler is named by the pattern, never by what the user typed.
catalog.hears(/^how much is (\w+)/i, (ctx) => {
  const tea = findTea(ctx.match[1]);
  return ctx.reply(tea ? priceTag(tea) : "We do not sell that. See our /teas.");
});

catalog.on("inline_query", (ctx) => {
  const typed = ctx.inlineQuery.query.trim().toLowerCase();
  const results = teas
    .filter((tea) => tea.id.startsWith(typed))
    .map((tea) => InlineQueryResultBuilder.article(tea.id, tea.name).text(priceTag(tea)));
  return ctx.answerInlineQuery(results);
});
