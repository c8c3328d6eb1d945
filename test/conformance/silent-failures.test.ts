import { named } from "gramscope";
import { faults, telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { serve } from "../support/receiver.js";
import { eachDriver, setUp } from "./harness.js";
import { ANOTHER_USER, fromBot, GROUP, IN_TOPIC, movableClock, slowHandler } from "./scenarios.js";

// Bots that fail without an error. Their healthy neighbours are in healthy.test.ts.

const HERE = String.raw`test/conformance/[\w/-]+\.ts:\d+`;

/** Exactly one warning, whose message begins with the culprit and its place. */
const only = (code, handler, words, level = "warn") => [
  {
    code,
    level,
    handler,
    updateId: expect.any(Number),
    message: expect.stringMatching(`^"[^"]+" at [^"]*${HERE}.*${words}`),
  },
];

eachDriver((driver) => {
  async function heldFor(ms, victim) {
    const skip = movableClock();
    const { telegram, events, bot, poll } = await setUp(driver);
    const slow = slowHandler();
    bot.command("start", slow.handler);
    bot.hears(/^hi/, (context) => bot.reply(context, "hello"));
    bot.onButton((context) => Promise.resolve(bot.answer(context)).catch(() => {}));
    await poll();
    const culprit = telegram.pushUpdate(updates.command("start"));
    await slow.began;
    const waiting = telegram.pushUpdate(victim);
    if (victim.callback_query) telegram.expireQuery(victim);
    skip(ms);
    slow.finish();
    const [{ updateId }] = await Promise.all([culprit, waiting]);
    expect(events.of("warning")).toMatchObject(only("updates_held", driver.names.start, "without awaiting"));
    expect(events.of("warning")).toMatchObject([
      { updateId, message: expect.stringContaining("buildReport (") },
    ]);
  }

  test("updates_held names the slow handler when another chat's message waited", () =>
    heldFor(12_000, updates.text("hi", ANOTHER_USER)));

  test("updates_held names the slow handler when another chat's press expired", () =>
    heldFor(16_000, updates.buttonPress("buy", ANOTHER_USER)));
}, "pollWaitsForHandlers");

eachDriver((driver) => {
  test("handler_shadowed names a catch-all that stands before a command", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.onMessage(named("echo", (context) => bot.reply(context, "echo")));
    bot.command("start", (context) => bot.reply(context, "welcome"));
    await poll();
    await telegram.pushUpdate(updates.command("start now"));
    await telegram.pushUpdate(updates.command("start"));
    expect(events.of("warning")).toMatchObject(
      only("handler_shadowed", "echo", `"command:start" at ${HERE}.*never run`),
    );
  });

  test("handler_shadowed names a pattern that takes a later command", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.hears(
      /.+/,
      named("anything", (_context, _next) => {}),
    );
    bot.command("start", () => {});
    await poll();
    await telegram.pushUpdate(updates.command("start"));
    expect(events.of("warning")).toMatchObject(only("handler_shadowed", "anything", "never run"));
  });
}, "middleware");

eachDriver((driver) => {
  test.each(["while it runs", "after it has ended"])(
    "update_redelivered names a handler whose update comes again %s",
    async (when) => {
      const skip = movableClock();
      const { events, bot } = await setUp(driver);
      const slow = slowHandler();
      bot.command("start", slow.handler);
      const { url } = await serve(await bot.webhook());
      const body = JSON.stringify({ ...updates.command("start"), update_id: 1 });
      const deliver = () =>
        fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body });
      const first = deliver();
      await slow.began;
      skip(13_000);
      if (when === "after it has ended") {
        slow.finish();
        await events.waitFor("update.stop");
      }
      const second = deliver();
      await events.waitFor("update.start", { duplicate: true });
      slow.finish();
      await Promise.all([first, second, events.waitFor("update.stop", { duplicate: true })]);
      expect(events.of("warning")).toMatchObject(only("update_redelivered", driver.names.start, "timeout"));
    },
  );

  test("reply_repeated notes a send that is repeated after its connection broke", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.command("start", (context) =>
      Promise.resolve(bot.reply(context, "paid")).catch(() => bot.reply(context, "paid")),
    );
    telegram.expect("sendMessage", faults.reset());
    await poll();
    await telegram.pushUpdate(updates.command("start"));
    expect(events.of("warning")).toMatchObject(only("reply_repeated", driver.names.start, "twice", "info"));
  });

  test.each([
    [21, "replies to", (me) => ({ reply_to_message: { message_id: 1, date: 1, ...GROUP, from: me } })],
    [51, "follows", () => ({})],
  ])("reply_loop comes with the message %i of a bot that %s each answer", async (count, _, fields) => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.hears(/^hi/, (context) => bot.reply(context, "hi yourself"));
    await poll();
    for (let sent = 0; sent < count; sent++) {
      expect(events.of("warning")).toEqual([]);
      await telegram.pushUpdate(fromBot(fields(telegram.me)));
    }
    expect(events.of("warning")).toMatchObject(only("reply_loop", driver.names.hi, "is_bot"));
  });

  test("reply_outside_topic notes an answer in General", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.hears(/^hi/, () => bot.send(GROUP.chat.id, "hello"));
    await poll();
    await telegram.pushUpdate(updates.text("hi", IN_TOPIC));
    expect(events.of("warning")).toMatchObject(
      only("reply_outside_topic", driver.names.hi, "General", "info"),
    );
  });

  test("reply_outside_topic notes a thread id that is no topic's", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    const thread = { message_thread_id: 5 };
    bot.hears(/^hi/, () => Promise.resolve(bot.send(GROUP.chat.id, "hello", thread)).catch(() => {}));
    telegram.expect("sendMessage", telegramError(400, "Bad Request: message thread not found"));
    await poll();
    await telegram.pushUpdate(updates.text("hi", { ...GROUP, ...thread }));
    expect(events.of("warning")).toMatchObject(
      only("reply_outside_topic", driver.names.hi, "is_topic_message", "info"),
    );
  });

  // grammY refuses a handler that is added to a running bot. plugin-checks.test.ts adds one to a composer.
  if (driver.framework === "grammy") return;
  test.each(["at once", "after an await"])(
    "handler_repeated names a handler that adds one which replies %s",
    async (when) => {
      const { telegram, events, bot, poll } = await setUp(driver);
      let copies = 0;
      bot.command("start", () => {
        const text = when === "at once" ? `copy ${++copies}` : "chosen";
        bot.onButton(async function choose(_context, next) {
          if (when === "after an await") await null;
          await bot.send(1001, text);
          await next?.();
        });
      });
      await poll();
      await telegram.pushUpdate(updates.command("start"));
      await telegram.pushUpdate(updates.command("start"));
      await telegram.pushUpdate(updates.buttonPress("tea"));
      expect(telegram.callsTo("sendMessage")).toHaveLength(2);
      expect(events.of("warning")).toMatchObject(
        only("handler_repeated", driver.names.start, `registers .* at choose \\(${HERE}`),
      );
    },
  );
});
