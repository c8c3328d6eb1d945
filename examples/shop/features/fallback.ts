import { Composer } from "grammy";
import { instrument, named } from "gramscope";
import type { ShopContext } from "../context.js";

/** Goes last. In a group the bot keeps quiet, and what it was not asked is `unhandled`. */
export const fallback = instrument(new Composer<ShopContext>());
const privately = fallback.chatType("private");

privately.on("edited_message:text", (ctx) =>
  ctx.reply("I do not act on edits. Please send that again.", {
    reply_parameters: { message_id: ctx.msg.message_id },
  }),
);

// Its trigger would name it `on:message`, which says little on a dashboard.
privately.on(
  "message",
  named("notUnderstood", (ctx) => ctx.reply("Sorry, I did not get that. Try /help.")),
);
