import { type Driver, loadFramework } from "../driver.js";

const { Bot, nodeFrameworkWebhook } = loadFramework("node-telegram-bot-api");

export const driver: Driver = {
  title: "node-telegram-bot-api 2",
  framework: "node-telegram-bot-api",
  can: {
    middleware: true,
    username: false,
    webhookDetected: false,
    pollWaitsForHandlers: true,
    pollingDies: true,
    lateWarning: true,
  },
  names: { start: "command:start", hi: "hears:/^hi/", button: "on:callback_query" },

  create({ token, apiRoot }) {
    // Without its retries, one call is one attempt, as in the other frameworks.
    const bot = new Bot(token, { apiRoot, maxRetries: 0 });
    return {
      native: bot,
      use: (middleware) => bot.use(middleware),
      command: (name, handler) => bot.command(name, handler),
      hears: (pattern, handler) => bot.hears(pattern, handler),
      onButton: (handler) => bot.on("callback_query", handler),
      onMessage: (handler) => bot.on("message", handler),
      answer: (context) =>
        bot.api.answerCallbackQuery({ callback_query_id: context.update.callback_query.id }),
      onError: (handler) => bot.catch((error) => handler(error)),
      reply: (context, text) => context.reply(text),
      send: (chatId, text, more) => bot.api.sendMessage({ chat_id: chatId, text, ...more }),
      poll: () => bot.startPolling(),
      stop: () => bot.stop(),
      webhook: () => nodeFrameworkWebhook(bot, { allowUnauthenticated: true }),
      serve: () =>
        loadFramework("node-telegram-bot-api/node")
          .createWebhookServer(bot, { allowUnauthenticated: true })
          .listen(0, "127.0.0.1"),
      handle: (update) => bot.handleUpdate(update),
    };
  },

  program: `
    const bot = instrument(new (load("node-telegram-bot-api").Bot)(token, { apiRoot }));
    bot.command("ping", (context) => context.reply("pong"));
    bot.command("boom", () => { throw new Error("boom"); });
    bot.command("quit", () => bot.stop());
    bot.startPolling();`,
};
