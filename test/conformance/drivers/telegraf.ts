import { type Driver, loadFramework } from "../driver.js";

const { Telegraf } = loadFramework("telegraf");

export const driver: Driver = {
  title: "Telegraf",
  framework: "telegraf",
  can: {
    middleware: true,
    username: true,
    webhookDetected: true,
    pollWaitsForHandlers: true,
    pollingDies: true,
    lateWarning: true,
  },
  names: { start: "command:start", hi: "hears:/^hi/", button: "on:callback_query" },

  create({ token, apiRoot }) {
    const bot = new Telegraf(token, { telegram: { apiRoot } });
    return {
      native: bot,
      use: (middleware) => bot.use(middleware),
      command: (name, handler) => bot.command(name, handler),
      hears: (pattern, handler) => bot.hears(pattern, handler),
      onButton: (handler) => bot.on("callback_query", handler),
      onMessage: (handler) => bot.on("message", handler),
      answer: (context) => bot.telegram.answerCbQuery(context.callbackQuery.id),
      onError: (handler) => bot.catch((error) => handler(error)),
      reply: (context, text) => context.reply(text),
      send: (chatId, text, more) => bot.telegram.sendMessage(chatId, text, more),
      poll: () => bot.launch(),
      stop: () => bot.stop(),
      webhook() {
        const callback = bot.webhookCallback("/");
        return (request, response) => callback(request, response).catch(() => response.end());
      },
      async serve() {
        await bot.launch({ webhook: { domain: "127.0.0.1", host: "127.0.0.1", port: 0, hookPath: "/" } });
        return bot.webhookServer;
      },
      handle: (update) => bot.handleUpdate(update),
    };
  },

  program: `
    const bot = instrument(new (load("telegraf").Telegraf)(token, { telegram: { apiRoot } }));
    bot.command("ping", (context) => context.reply("pong"));
    bot.command("boom", () => { throw new Error("boom"); });
    bot.command("quit", () => bot.stop());
    bot.launch();`,
};
