const { Bot, Composer } = require("grammy");

const feature = new Composer();
feature.command("start", (ctx) => ctx.reply("Hello"));
feature.command("fail", () => {
  throw new Error("out of stock");
});

exports.makeBot = (token = process.env.BOT_TOKEN) => {
  const bot = new Bot(token, {
    botInfo: { id: Number.parseInt(token, 10), is_bot: true, first_name: "Shop", username: "shop_bot" },
    client: { apiRoot: process.env.API_ROOT },
  });
  bot.use(feature);
  return bot;
};

exports.send = (bot, text = "/start") =>
  bot.handleUpdate({
    update_id: 1,
    message: {
      message_id: 1,
      date: 1,
      chat: { id: 7, type: "private" },
      text,
      entities: [{ type: "bot_command", offset: 0, length: text.length }],
    },
  });

/** Says that the work is done, and lives until the test closes standard input. */
exports.linger = () => {
  console.log("done");
  process.stdin.resume();
};
