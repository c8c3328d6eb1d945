import { Bot, webhookCallback } from "grammy";
import { instrument } from "gramscope";
import { serve } from "../../support/receiver.js";
import { fakeTelegram, recorded } from "../../support/telegram.js";

/** An instrumented bot with its own Telegram. `before` gets the bot while it is still bare. */
export async function setUp({
  Class = Bot,
  client = {},
  preset = false,
  before = (_bot) => {},
  options = {},
} = {}) {
  const telegram = await fakeTelegram();
  const events = recorded(telegram);
  const botInfo = preset ? telegram.me : undefined;
  const bot = new Class(telegram.token, { botInfo, client: { apiRoot: telegram.apiRoot, ...client } });
  before(bot);
  telegram.beforeClose(() => bot.stop());
  return { telegram, events, bot: instrument(bot, options) };
}

/** Serves the bot's webhook, and tells Telegram. `failures` is what the callback rejected with. */
export async function serveWebhook({ bot, telegram }, options = {}) {
  const callback = webhookCallback(bot, "http", options);
  const failures = [];
  const { url } = await serve((request, response) =>
    callback(request, response).catch((error) => {
      failures.push(error);
      response.writeHead(500).end();
    }),
  );
  telegram.setWebhook(url, options.secretToken);
  return { url, failures };
}

/** The ends of start-up and the shutdowns so far, each with its method, reason or error. */
export function story(events) {
  return events.all
    .filter(({ name }) => /init\.(stop|exception)$|shutdown$/.test(name))
    .map(({ name, method, reason }) => [name, reason ?? method].filter(Boolean).join(" "));
}

/** The story of a run that started and ended. */
export const wholeRun = (reason = "stopped") => [
  "bot.init.stop",
  "updates.init.stop polling",
  "updates.shutdown polling",
  `bot.shutdown ${reason}`,
];

export const states = (events) => events.of("health").map(({ state }) => state);
export const culprits = (events) => events.all.filter(({ culprit }) => culprit).map(({ name }) => name);
export const sends = (events) => events.of("request.stop").filter(({ method }) => method === "sendMessage");

/** What a promise rejects with. */
export const rejection = (promise) =>
  promise.then(
    () => Promise.reject(new Error("It did not reject.")),
    (error) => error,
  );
