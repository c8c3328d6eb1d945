import { Composer } from "grammy";

export const orders = new Composer();
orders.command("order", async (ctx) => {
  await new Promise(setImmediate);
  await ctx.reply("Ordered");
});
orders.command("refund", () => {
  throw new Error("the till is empty");
});
