import { Composer } from "telegraf";

export const orders = new Composer();
orders.command("order", (ctx) => ctx.reply("Ordered"));
orders.command("refund", () => {
  throw new Error("the till is empty");
});
