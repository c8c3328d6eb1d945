import { Composer } from "grammy";
import { instrument } from "gramscope";
import type { ShopContext } from "../context.js";

export const delivery = instrument(new Composer<ShopContext>());
const privately = delivery.chatType("private");

privately.on("message:location", (ctx) => {
  const { latitude, longitude } = ctx.msg.location;
  ctx.customer.location = { latitude, longitude };
  return ctx.reply("We will deliver there. Send a photo of your door to help the courier.");
});

privately.on("message:photo", (ctx) => {
  // Telegram lists a photo's sizes from small to large.
  ctx.customer.doorPhoto = ctx.msg.photo.at(-1)?.file_id;
  return ctx.reply("The courier will look for that door.");
});

// A live location arrives as edits of its message.
privately.on("edited_message:location", (ctx) => {
  const { latitude, longitude } = ctx.msg.location;
  ctx.customer.location = { latitude, longitude };
});
