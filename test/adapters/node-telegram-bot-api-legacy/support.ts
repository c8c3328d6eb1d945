import { instrument } from "gramscope";
import { loadTelegramBot } from "../../conformance/drivers/node-telegram-bot-api-legacy.js";
import { serve } from "../../support/receiver.js";
import { fakeTelegram, recorded } from "../../support/telegram.js";

export const LINES = ["ntba-0", "ntba-1"];

/** Polls that a stop need not wait long for. */
export const shortPolls = (autoStart = false) => ({ autoStart, interval: 10, params: { timeout: 1 } });

/** A fake Telegram, its events, and `create`, which makes a bot that is not instrumented yet. */
export async function setUp(line: string) {
  const telegram = await fakeTelegram();
  const events = recorded(telegram);
  const TelegramBot = loadTelegramBot(line);
  const create = (options = {}) => {
    const bot = new TelegramBot(telegram.token, { baseApiUrl: telegram.apiRoot, ...options });
    telegram.beforeClose(() => Promise.all([bot.stopPolling(), bot.closeWebHook()]));
    return bot;
  };
  return { telegram, events, create };
}

/** The same, with an instrumented bot. */
export async function setUpBot(line: string, options = {}) {
  const context = await setUp(line);
  return { ...context, bot: instrument(context.create(options)) };
}

/** A port that was free a moment ago. The framework takes 0 to mean its default. */
export async function freePort() {
  const { port, server } = await serve(() => {});
  await new Promise((resolve) => server.close(resolve));
  return port;
}
