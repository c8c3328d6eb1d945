// The bots that every measurement uses: some middleware, some commands, and one reply to each update.
import { createRequire } from "node:module";

// Loaded on demand, so that a process holds only the framework that it measures.
const load = createRequire(import.meta.url);

export const BASE_SHAPE = { middleware: 3, commands: 10, bots: 1 };

const SENT = { ok: true, result: { message_id: 1, date: 1, chat: { id: 1, type: "private" } } };
const SENT_AS_TEXT = JSON.stringify(SENT);
const RESPONSE = { status: 200, json: async () => SENT, text: async () => SENT_AS_TEXT };
const stubbedFetch = async () => RESPONSE;
const NO_NETWORK = "stubbed://telegram";

/** Where a variant may step in. A hand-written baseline wraps each step; gramscope only needs `prepare`. */
const NO_HOOKS = { prepare() {}, middleware: (_, step) => step, handler: (_, step) => step };

function register(bot, shape, given, reply) {
  const hooks = { ...NO_HOOKS, ...given };
  hooks.prepare(bot);
  for (let index = 0; index < shape.middleware; index++) {
    const name = `step${index}`;
    const step = async (context, next) => {
      context.passed = index;
      await next();
    };
    bot.use(hooks.middleware(name, Object.defineProperty(step, "name", { value: name })));
  }
  for (let index = 0; index < shape.commands; index++) {
    bot.command(`do${index}`, hooks.handler(`command:do${index}`, reply));
  }
  return bot;
}

const tokenOf = (id) => `${id}:${"x".repeat(35)}`;
const infoOf = (id) => ({ id, is_bot: true, first_name: "Bench", username: `bench${id}_bot` });

/** Without `telegram`, its network is stubbed out. */
export function grammyBot({ id = 100_000, shape = BASE_SHAPE, hooks, telegram, fetch = stubbedFetch }) {
  const { Bot } = load("grammy");
  const bot = telegram
    ? new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } })
    : new Bot(tokenOf(id), { botInfo: infoOf(id), client: { apiRoot: NO_NETWORK, fetch } });
  return register(bot, shape, hooks, (context) => context.reply("done"));
}

/** Each makes a bot with no network, and resolves to the function that hands it an update. */
export const frameworks = {
  async grammy(options) {
    const bot = grammyBot(options);
    return (update) => bot.handleUpdate(update);
  },
  async gramio({ id, shape, hooks }) {
    // GramIO takes no fetch of its own.
    globalThis.fetch = stubbedFetch;
    const bot = new (load("gramio").Bot)(tokenOf(id), { info: infoOf(id), api: { baseURL: NO_NETWORK } });
    await register(bot, shape, hooks, (context) => context.send("done")).init();
    return (update) => bot.updates.handleUpdate(update);
  },
  async telegraf({ id, shape, hooks }) {
    const { Telegraf, Telegram } = load("telegraf");
    // Telegraf takes no fetch either, and does not use the global one.
    Telegram.prototype.callApi = async () => SENT.result;
    const bot = new Telegraf(tokenOf(id), { telegram: { apiRoot: NO_NETWORK } });
    bot.botInfo = infoOf(id);
    register(bot, shape, hooks, (context) => context.reply("done"));
    return (update) => bot.handleUpdate(update);
  },
  async "node-telegram-bot-api"({ id, shape, hooks }) {
    const { Bot } = await import("node-telegram-bot-api");
    const bot = new Bot(tokenOf(id), { apiRoot: NO_NETWORK, fetch: stubbedFetch });
    register(bot, shape, hooks, (context) => context.reply("done"));
    return (update) => bot.handleUpdate(update);
  },
};

const USERS = 100_000;

/** The `n`th update: the commands in turn, from 100,000 users in turn. */
export function nthUpdate(n, commands = BASE_SHAPE.commands) {
  const user = { id: 1 + (n % USERS), is_bot: false, first_name: "User" };
  const text = `/do${n % commands}`;
  return {
    update_id: n + 1,
    message: {
      message_id: n + 1,
      date: Math.floor(Date.now() / 1000),
      from: user,
      chat: { id: user.id, type: "private", first_name: user.first_name },
      text,
      entities: [{ type: "bot_command", offset: 0, length: text.length }],
    },
  };
}
