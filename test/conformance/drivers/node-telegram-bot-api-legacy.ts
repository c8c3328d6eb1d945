import { json } from "node:stream/consumers";
import { type Driver, loadFramework } from "../driver.js";

/** 1.0 has only an ES module build, which `require` can load by its path but not by its name. */
export function entryOf(alias: string) {
  try {
    return loadFramework.resolve(alias);
  } catch {
    return loadFramework.resolve(`./node_modules/${alias}/dist/index.js`);
  }
}

/** The TelegramBot class of the line that is installed as `alias`. */
export function loadTelegramBot(alias: string) {
  const exports = loadFramework(entryOf(alias));
  return exports.TelegramBot ?? exports;
}

// A stop waits for the poll in progress, and cancelling it works in neither line, so polls are short.
const polling = { interval: 10, params: { timeout: 1 } };

/** With `autoStart`, the program polls from the constructor, before it calls `instrument`. */
function legacyDriver(title: string, alias: string, { autoStart }: { autoStart: boolean }): Driver {
  return {
    title,
    framework: "node-telegram-bot-api",
    can: {
      middleware: false,
      username: false,
      webhookDetected: false,
      pollWaitsForHandlers: false,
      pollingDies: false,
      lateWarning: false,
    },
    names: { start: "onText:/^\\/start\\b/", hi: "onText:/^hi/", button: "on:callback_query" },

    create({ token, apiRoot }) {
      const TelegramBot = loadTelegramBot(alias);
      const bot = new TelegramBot(token, {
        baseApiUrl: apiRoot,
        polling: { ...structuredClone(polling), autoStart: false },
        // The number 0 would mean the default port.
        webHook: { host: "127.0.0.1", port: "0", autoOpen: false },
        // Without the retries of 1.x, one call is one attempt, as in the other frameworks.
        request: { maxRetriesOn429: 0 },
      });
      bot.on("polling_error", () => {});
      return {
        native: bot,
        command: (name, handler) => bot.onText(new RegExp(`^/${name}\\b`), handler),
        hears: (pattern, handler) => bot.onText(pattern, handler),
        onButton: (handler) => bot.on("callback_query", handler),
        onMessage: (handler) => bot.on("message", handler),
        answer: (context) => bot.answerCallbackQuery(context.id),
        reply: (context, text) => bot.sendMessage((context.message ?? context).chat.id, text),
        send: (chatId, text, more) => bot.sendMessage(chatId, text, more),
        poll: () => bot.startPolling(),
        // Its promise waits for the poll, which a test may be holding.
        stop: () => void bot.stopPolling(),
        webhook: () => (request, response) =>
          json(request)
            .then((update) => bot.processUpdate(update))
            .then(
              () => response.end(),
              () => response.writeHead(500).end(),
            ),
        serve: () => bot.openWebHook().then(() => bot._webHook._webServer ?? bot._webHook._server),
        handle: (update) => bot.processUpdate(update),
      };
    },

    program: `
      const exported = load(${JSON.stringify(entryOf(alias))});
      const options = { baseApiUrl: apiRoot, polling: ${JSON.stringify({ ...polling, autoStart })} };
      const bot = instrument(new (exported.TelegramBot ?? exported)(token, options));
      bot.onText(/^\\/ping/, ({ chat }) => bot.sendMessage(chat.id, "pong"));
      bot.onText(/^\\/boom/, async () => { throw new Error("boom"); });
      bot.onText(/^\\/quit/, () => bot.stopPolling());
      if (!options.polling.autoStart) bot.startPolling();`,
  };
}

export const drivers = [
  legacyDriver("node-telegram-bot-api 1", "ntba-1", { autoStart: true }),
  // The poll that its constructor makes is out of the reach of `instrument`.
  legacyDriver("node-telegram-bot-api 0.6x", "ntba-0", { autoStart: false }),
];
