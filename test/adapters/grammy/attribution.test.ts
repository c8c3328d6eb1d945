import { conversations, createConversation } from "@grammyjs/conversations";
import { apiThrottler } from "@grammyjs/transformer-throttler";
import { Bot } from "grammy";
import { instrument } from "gramscope";
import { expect, it } from "vitest";
import { command, tracedBot, traceOf } from "../../subscribers/opentelemetry/support.js";
import { gate } from "../../support/changes.js";
import { fakeTelegram, recorded } from "../../support/telegram.js";
import { sends } from "./support.js";

const IDS = [1, 2, 3];
const REQUEST = "telegram.request sendMessage";

function converse(bot, plugins = []) {
  bot.use(conversations({ plugins }));
  bot.use(createConversation((_, context) => context.reply("hello"), "greet"));
  bot.command("start", (context) => context.conversation.enter("greet"));
}

const setUps = {
  "a throttler inside a conversation"(bot) {
    const throttler = apiThrottler();
    const throttle = (context, next) => {
      context.api.config.use(throttler);
      return next();
    };
    converse(bot, [throttle]);
    return () => Promise.all(IDS.map((id) => bot.handleUpdate(command(id, id))));
  },

  "a queue that the first update began, and that outlives them all"(bot) {
    const allEnded = gate();
    const jobs = [];
    let worker;
    bot.command("start", (context) => {
      jobs.push(() => context.reply("hello"));
      worker ??= allEnded.opened.then(() => Promise.all(jobs.map((job) => job())));
    });
    return async () => {
      for (const id of IDS) await bot.handleUpdate(command(id, id));
      allEnded.open();
      await worker;
    };
  },
};

it.each(Object.keys(setUps))("a request through %s keeps its update's id", async (name) => {
  const { bot, telegram } = await tracedBot();
  const events = recorded(telegram);
  await setUps[name](bot)();
  expect(
    sends(events)
      .map(({ payload, updateId }) => [payload.chat_id, updateId])
      .sort(),
  ).toEqual(IDS.map((id) => [id, id]));
});

it.each(Object.keys(setUps))("a request through %s stays in its update's trace", async (name) => {
  const { bot, all } = await tracedBot();
  await setUps[name](bot)();
  expect(all(REQUEST).map(traceOf).sort()).toEqual(all("telegram.update message").map(traceOf).sort());
});

it("a conversation follows a change to the client's options", async () => {
  const first = await fakeTelegram();
  const second = await fakeTelegram({ token: first.token });
  const events = recorded(first);
  const client = { apiRoot: first.apiRoot };
  const bot = instrument(new Bot(first.token, { client, botInfo: first.me }));
  converse(bot);
  await bot.handleUpdate(command(1));
  client.apiRoot = second.apiRoot;
  await bot.handleUpdate(command(2));

  expect([first, second].map((telegram) => telegram.callsTo("sendMessage").length)).toEqual([1, 1]);
  expect(sends(events)).toHaveLength(2);
});
