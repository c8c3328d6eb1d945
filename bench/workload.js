// The bots that every measurement uses: some middleware, 10 commands, and one reply to each update.
import { createHash } from "node:crypto";
import { Bot } from "grammy";

const MIDDLEWARE = 3;
const COMMANDS = 10;
const USERS = 100_000;

/** The steps of one update: itself, each middleware, its handler and its request. */
export const stepsOf = (middleware = MIDDLEWARE) => middleware + 3;

/** Stands in for Telegram. It counts the calls, and runs `onCall` inside each. */
export const network = { calls: 0, onCall() {} };

const NO_NETWORK = "stubbed://telegram";
const SENT = { ok: true, result: { message_id: 1, date: 1, chat: { id: 1, type: "private" } } };
const SENT_AS_TEXT = JSON.stringify(SENT);
const RESPONSE = { ok: true, status: 200, json: async () => SENT, text: async () => SENT_AS_TEXT };

async function stubbedFetch() {
  network.calls++;
  network.onCall();
  return RESPONSE;
}

/** Where a variant may step in. A hand-written baseline wraps each step; gramscope only needs `prepare`. */
const NO_HOOKS = { prepare() {}, middleware: (_, step) => step, handler: (_, step) => step };

function register(
  bot,
  { middleware = MIDDLEWARE, hooks: given },
  reply = (context) => context.reply("done"),
) {
  const hooks = { ...NO_HOOKS, ...given };
  hooks.prepare(bot);
  for (let index = 0; index < middleware; index++) {
    bot.use(
      hooks.middleware(`step${index}`, async (_, next) => {
        await next();
      }),
    );
  }
  for (let index = 0; index < COMMANDS; index++)
    bot.command(`do${index}`, hooks.handler(`do${index}`, reply));
  return bot;
}

// Each bot has a secret of its own to mask, as on a real host.
const tokenOf = (id) => `${id}:${createHash("sha256").update(`${id}`).digest("base64url").slice(0, 35)}`;
const infoOf = (id) => ({ id, is_bot: true, first_name: "Bench", username: `bench${id}_bot` });

/** Without `telegram`, its network is stubbed out. */
export function grammyBot({ id = 100_000, telegram, fetch = stubbedFetch, ...options }) {
  const bot = telegram
    ? new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } })
    : new Bot(tokenOf(id), { botInfo: infoOf(id), client: { apiRoot: NO_NETWORK, fetch } });
  return register(bot, options);
}

/** Each makes a bot with no network, and resolves to the function that hands it an update. */
export const frameworks = {
  async grammy(options) {
    const bot = grammyBot(options);
    return (update) => bot.handleUpdate(update);
  },
  async gramio({ id, ...options }) {
    // GramIO takes no fetch of its own.
    globalThis.fetch = stubbedFetch;
    const { Bot } = await import("gramio");
    const bot = new Bot(tokenOf(id), { info: infoOf(id), api: { baseURL: NO_NETWORK } });
    await register(bot, options, (context) => context.send("done")).init();
    return (update) => bot.updates.handleUpdate(update);
  },
  async telegraf({ id, ...options }) {
    const { Telegraf, Telegram } = await import("telegraf");
    // Telegraf takes no fetch either, and does not use the global one.
    Telegram.prototype.callApi = () => stubbedFetch().then(() => SENT.result);
    const bot = new Telegraf(tokenOf(id), { telegram: { apiRoot: NO_NETWORK } });
    bot.botInfo = infoOf(id);
    register(bot, options);
    return (update) => bot.handleUpdate(update);
  },
  async ntba({ id, ...options }) {
    const { Bot } = await import("node-telegram-bot-api");
    const bot = register(new Bot(tokenOf(id), { apiRoot: NO_NETWORK, fetch: stubbedFetch }), options);
    return (update) => bot.handleUpdate(update);
  },
};

/** The `n`th update. By default the commands come in turn, from 100,000 users in turn. */
export function nthUpdate(n, command = n % COMMANDS, userId = 1 + (n % USERS)) {
  const text = `/do${command}`;
  return {
    update_id: n + 1,
    message: {
      message_id: n + 1,
      date: Math.floor(Date.now() / 1000),
      from: { id: userId, is_bot: false, first_name: "User" },
      chat: { id: userId, type: "private", first_name: "User" },
      text,
      entities: [{ type: "bot_command", offset: 0, length: text.length }],
    },
  };
}
