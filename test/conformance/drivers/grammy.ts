import { type Driver, loadFramework } from "../driver.js";

const { Bot, webhookCallback } = loadFramework("grammy");

export const driver: Driver = {
  title: "grammY",
  framework: "grammy",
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
    const bot = new Bot(token, { client: { apiRoot } });
    return {
      native: bot,
      use: (middleware) => bot.use(middleware),
      command: (name, handler) => bot.command(name, handler),
      hears: (pattern, handler) => bot.hears(pattern, handler),
      onButton: (handler) => bot.on("callback_query", handler),
      onMessage: (handler) => bot.on("message", handler),
      answer: (context) => bot.api.answerCallbackQuery(context.callbackQuery.id),
      onError: (handler) => bot.catch(({ error }) => handler(error)),
      reply: (context, text) => context.reply(text),
      send: (chatId, text, more) => bot.api.sendMessage(chatId, text, more),
      poll: () => bot.start(),
      stop: () => bot.stop(),
      webhook() {
        const callback = webhookCallback(bot, "http");
        return (request, response) => callback(request, response).catch(() => response.writeHead(500).end());
      },
      async handle(update) {
        await bot.init();
        await bot.handleUpdate(update);
      },
    };
  },

  program: `
    const bot = instrument(new (load("grammy").Bot)(token, { client: { apiRoot } }));
    bot.command("ping", (context) => context.reply("pong"));
    bot.command("boom", () => { throw new Error("boom"); });
    bot.command("quit", () => bot.stop());
    bot.start();`,
};
