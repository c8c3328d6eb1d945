export function takeOrders(bot) {
  bot.command("order", (ctx) => ctx.reply("Ordered"));
  bot.command("refund", () => {
    throw new Error("the till is empty");
  });
}
