import { type Driver, loadFramework } from "../driver.js";

const { Bot, webhookHandler } = loadFramework("gramio");

export const driver: Driver = {
  title: "GramIO",
  framework: "gramio",
  can: {
    middleware: true,
    username: true,
    webhookDetected: true,
    pollWaitsForHandlers: false,
    pollingDies: false,
    lateWarning: true,
  },
  names: { start: "command:start", hi: "hears:/^hi/", button: "on:callback_query" },

  create({ token, apiRoot }) {
    const bot = new Bot(token, { api: { baseURL: `${apiRoot}/bot` } });
    return {
      native: bot,
      use: (middleware) => bot.use(middleware),
      command: (name, handler) => bot.command(name, handler),
      hears: (pattern, handler) => bot.hears(pattern, handler),
      onButton: (handler) => bot.on("callback_query", handler),
      onMessage: (handler) => bot.on("message", handler),
      answer: (context) => bot.api.answerCallbackQuery({ callback_query_id: context.id }),
      onError: (handler) => bot.onError(({ error }) => handler(error)),
      reply: (context, text) => context.send(text),
      send: (chatId, text, more) => bot.api.sendMessage({ chat_id: chatId, text, ...more }),
      poll: () => bot.start(),
      stop: () => bot.stop(),
      async webhook() {
        await bot.start({ webhook: true });
        return webhookHandler(bot, "http");
      },
      async handle(update) {
        await bot.init();
        await bot.updates.handleUpdate(update);
      },
    };
  },

  program: `
    const bot = instrument(new (load("gramio").Bot)(token, { api: { baseURL: apiRoot + "/bot" } }));
    bot.command("ping", (context) => context.send("pong"));
    bot.command("boom", () => { throw new Error("boom"); });
    bot.command("quit", () => void bot.stop());
    bot.start();`,
};
