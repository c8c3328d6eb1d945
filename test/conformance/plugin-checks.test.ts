import { instrument, subscribe } from "gramscope";
import { faults, updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { gate } from "../support/changes.js";
import { serve } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";
import { loadFramework } from "./driver.js";
import { drivers, setUp } from "./harness.js";
import { ANOTHER_USER, movableClock, slowHandler } from "./scenarios.js";
import { overlapping, sessionBot } from "./sessions.js";

// The checks that need one framework's own plugins or options.

const on = (title) => setUp(drivers.find((driver) => driver.title === title));
const told = (events) =>
  events.of("warning").map(({ code, level, handler }) => `${level} ${code} ${handler}`);

describe("grammY", { timeout: 60_000 }, () => {
  const { Composer, webhookCallback } = loadFramework("grammy");

  test.each([
    ["session", "count up", (session) => session.count++],
    ["session", "add to a list", (session, turn) => session.basket.push(turn)],
    [
      "session",
      "set different fields",
      (session, turn) => Object.assign(session, { [`field${turn}`]: "yes" }),
    ],
    ["lazySession", "count up", (session) => session.count++],
  ])("session_overwritten comes when updates with one %s %s", async (plugin, _, change) => {
    const stage = await sessionBot({ plugin });
    await overlapping(stage, change);
    expect(told(stage.events)).toEqual(["warn session_overwritten on:message"]);
    expect(stage.events.of("warning")[0].message).toMatch(/at addToBasket \(test\/.*sequentialize/);
  });

  test("a watched session is still stored only if the bot touches it", async () => {
    const { bot, stored } = await sessionBot();
    let property;
    bot.command("look", (context) => {
      property = Object.getOwnPropertyDescriptor(context, "session");
    });
    bot.command("set", (context) => {
      context.session = { count: 5 };
    });
    await bot.handle({ ...updates.command("look"), update_id: 1 });
    expect(property).toMatchObject({ enumerable: true, configurable: false });
    expect(stored.size).toBe(0);
    await bot.handle({ ...updates.command("set"), update_id: 2 });
    expect([...stored]).toEqual([["1001", '{"count":5}']]);
  });

  test("update_redelivered names the handler and the timeout when Telegram retries", async () => {
    const { telegram, events, bot } = await on("grammY");
    const slow = slowHandler();
    bot.command("start", slow.handler);
    const callback = webhookCallback(bot.native, "http", { timeoutMilliseconds: 50 });
    const { url } = await serve((request, response) =>
      callback(request, response).catch(() => response.writeHead(500).end()),
    );
    telegram.setWebhook(url);
    await telegram.pushUpdate(updates.command("start"), { wait: false });
    const { message } = await events.waitFor("warning");
    slow.finish();
    await events.waitFor("update.stop", { duplicate: true });
    expect(told(events)).toEqual(["warn update_redelivered command:start"]);
    expect(message).toContain("timeoutMilliseconds");
  });

  test.each([
    ["without", ["warn session_overwritten on:message"], 1],
    ["with", [], 3],
  ])("the runner %s sequentialize", async (how, expected, count) => {
    const { run, sequentialize } = loadFramework("@grammyjs/runner");
    const before = how === "with" ? sequentialize((context) => String(context.chatId)) : undefined;
    const { telegram, events, bot, stored } = await sessionBot({ before });
    bot.onMessage(async (context) => {
      context.session.count++;
      await context.reply("added");
    });
    const pushes = [1, 2, 3].map(() => telegram.pushUpdate(updates.text("add")));
    const runner = run(bot.native);
    await Promise.all(pushes);
    await runner.stop();
    expect(JSON.parse(stored.get("1001")).count).toBe(count);
    expect(told(events)).toEqual(expected);
  });

  test("reply_repeated notes a send that timed out", async () => {
    const { telegram, events, bot } = await on("grammY");
    const timeout = new AbortController();
    telegram.expect("sendMessage", faults.hang());
    const first = bot.native.api.sendMessage(1, "paid", {}, timeout.signal);
    await telegram.waitForCall("sendMessage");
    timeout.abort();
    await first.catch(() => bot.send(1, "paid"));
    expect(told(events)).toEqual(["info reply_repeated undefined"]);
  });

  test("updates_held names a slow middleware, when the victim came in the same poll", async () => {
    const skip = movableClock();
    const { telegram, events, bot, poll } = await on("grammY");
    bot.use(function loadUser(context, next) {
      if (context.from.id === 1001) skip(12_000);
      return next();
    });
    bot.onMessage(() => {});
    const pushes = [updates.text("hi"), updates.text("hi", ANOTHER_USER)].map((one) =>
      telegram.pushUpdate(one),
    );
    await poll();
    await Promise.all(pushes);
    expect(told(events)).toEqual(["warn updates_held loadUser"]);
  });

  test("handler_shadowed names a pattern that takes a later button", async () => {
    const { events, bot } = await on("grammY");
    bot.native.callbackQuery(/^buy/, (context) => context.answerCallbackQuery());
    bot.native.callbackQuery("buy_all", (context) => context.answerCallbackQuery());
    await bot.handle(updates.buttonPress("buy_all"));
    expect(told(events)).toEqual(["warn handler_shadowed callbackQuery:/^buy/"]);
  });

  test.each([
    ["a filter", (bot, broad) => bot.filter(() => true).on("message", broad)],
    ["a type of chat", (bot, broad) => bot.chatType("private").on("message", broad)],
    ["a branch", (bot, broad) => bot.branch(() => true, broad, new Composer())],
  ])("a catch-all behind %s shadows nothing", async (_, register) => {
    const { events, bot } = await on("grammY");
    const ran = gate();
    register(bot.native, () => ran.open());
    bot.command("start", () => {});
    await Promise.all([bot.handle(updates.command("start")), ran.opened]);
    expect(told(events)).toEqual([]);
  });

  test("handler_repeated names a handler that adds to a composer", async () => {
    const { events, bot } = await on("grammY");
    const answers = new Composer();
    bot.use(answers);
    bot.command("start", () =>
      answers.on("callback_query", (context, next) => context.reply("chosen").then(next)),
    );
    for (const update of [updates.command("start"), updates.command("start"), updates.buttonPress("tea")])
      await bot.handle(update);
    expect(told(events)).toEqual(["warn handler_repeated command:start"]);
  });

  test("handler_shadowed notes a conversation that takes a command, but not the command that enters it", async () => {
    const { conversations, createConversation } = loadFramework("@grammyjs/conversations");
    const { events, bot } = await on("grammY");
    bot.use(conversations());
    bot.use(
      createConversation(async (conversation) => void (await conversation.waitFor("message:photo")), "order"),
    );
    bot.command("order", (context) => context.conversation.enter("order"));
    bot.command("cancel", (context) => context.conversation.exit("order"));
    await bot.handle(updates.command("order"));
    expect(told(events)).toEqual([]);
    await bot.handle(updates.command("cancel"));
    expect(told(events)).toEqual(["info handler_shadowed conversation:order"]);
  });
});

test.each([
  ["cancel", ["info handler_shadowed scene:order/step:askAgain"]],
  ["help", []],
  ["unknown", []],
])("a Telegraf wizard that has its own /help gets /%s", async (command, expected) => {
  const { Scenes, session } = loadFramework("telegraf");
  const { events, bot } = await on("Telegraf");
  const wizard = new Scenes.WizardScene("order", function askAgain(context) {
    return context.reply("Which tea?");
  });
  wizard.help((context) => context.scene.leave());
  bot.use(session());
  bot.use(new Scenes.Stage([wizard]).middleware());
  bot.native.start((context) => context.scene.enter("order"));
  bot.native.help(() => {});
  bot.command("cancel", (context) => context.scene.leave());
  await bot.handle(updates.command("start"));
  await bot.handle(updates.command(command));
  expect(told(events)).toEqual(expected);
});

test.each(["node-telegram-bot-api 1", "node-telegram-bot-api 0.6x"])(
  "%s shadows a pattern with onlyFirstMatch",
  async (title) => {
    const { events, bot } = await on(title);
    bot.native.options.onlyFirstMatch = true;
    bot.hears(/.*/, (_message, match) => match);
    bot.command("start", () => {});
    await bot.handle(updates.command("start"));
    await events.waitFor("update.stop");
    expect(told(events)).toEqual(["warn handler_shadowed onText:/.*/"]);
  },
);

test.each(["grammY", "node-telegram-bot-api 0.6x"])(
  "handler_repeated needs no async context in %s",
  async (title) => {
    const telegram = await fakeTelegram();
    const warnings = [];
    onTestFinished(subscribe({ asyncContext: false, warning: (event) => void warnings.push(event) }));
    const driver = drivers.find((one) => one.title === title);
    const bot = driver.create(telegram);
    instrument(bot.native);
    const answers = bot.use ? bot.native.use() : bot.native;
    const replies = [];
    bot.command("start", () => {
      const text = `copy ${Math.random()}`;
      answers.on("callback_query", (_context, next) => {
        replies.push(bot.send(1001, text));
        return next?.();
      });
    });
    for (const update of [updates.command("start"), updates.command("start"), updates.buttonPress("tea")])
      await bot.handle(update);
    await Promise.all(replies);
    expect(warnings).toMatchObject([{ code: "handler_repeated", handler: driver.names.start }]);
  },
);
