export function takeOrders(bot) {
  bot.onText(/order/, (message) => bot.sendMessage(message.chat.id, "Ordered"));
  bot.onText(/refund/, () => {
    throw new Error("the till is empty");
  });
}
