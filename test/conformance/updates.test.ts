import { current, instrument, named, subscribe } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { gate } from "../support/changes.js";
import { culprits, eachDriver, PRIVATE_WORDS, sends, setUp } from "./harness.js";

const from = { id: 8 };
const chat = { id: -7, type: "group" };
const secondsAgo = (seconds) => Math.floor(Date.now() / 1000) - seconds;
const ends = (events) =>
  events.all.filter(({ name }) => /^(?:middleware|handler)\.(?:stop|exception)/.test(name));

eachDriver((driver) => {
  const { names } = driver;

  describe.each(["poll", "listen"])("by %s", (start) => {
    test("an update, its handler and its request have every field, and nest", async () => {
      const run = await setUp(driver);
      const { telegram, events, bot } = run;
      let context;
      bot.hears(/^hi/, () => {});
      bot.command("start", async (given) => {
        context = given;
        await bot.reply(given, PRIVATE_WORDS);
      });
      await run[start]();
      const sent = updates.command(`start ${PRIVATE_WORDS}`, { from, chat, date: secondsAgo(420) });
      const updateId = sent.update_id;
      const update = await telegram.pushUpdate(sent);

      expect({ ...update }).toMatchObject({
        updateId,
        type: "message",
        chatId: -7,
        chatType: "group",
        userId: 8,
        duplicate: false,
        handler: names.start,
        halted: false,
        outcome: "handled",
      });
      expect(update.lag).toBe(update.time - sent.message.date * 1000);
      expect(update.update).toMatchObject(sent);

      expect(ends(events)).toMatchObject([{ name: "handler.stop", handler: names.start, updateId }]);
      const [handler] = ends(events);
      expect(handler.context).toBe(context);
      expect(handler.parent).toBe(update);

      expect(sends(events)).toMatchObject([
        { name: "request.stop", ok: true, webhookReply: false, updateId },
      ]);
      const [request] = sends(events);
      expect(request.parent.id).toBe(handler.id);
      expect(request.payload).toMatchObject({ chat_id: -7, text: PRIVATE_WORDS });
      expect(request.result).toMatchObject({ text: PRIVATE_WORDS });
      expect(update.duration).toBeGreaterThanOrEqual(handler.duration);
      expect(handler.duration).toBeGreaterThanOrEqual(request.duration);
      expect(events.of("warning")).toEqual([]);
    });

    test("the same update twice is handled twice, and the second is a duplicate", async () => {
      const run = await setUp(driver);
      run.bot.command("start", () => {});
      await run[start]();
      const update = updates.command("start");
      expect([await run.telegram.pushUpdate(update), await run.telegram.pushUpdate(update)]).toMatchObject([
        { outcome: "handled", duplicate: false },
        { outcome: "handled", duplicate: true },
      ]);
    });
  });

  test("a handler is named by its trigger or by named(), and an update that matches none is unhandled", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.hears(/^hi/, () => {});
    bot.onButton(() => {});
    bot.command(
      "pay",
      named("checkout", () => {}),
    );
    await poll();

    const pushed = [
      updates.text("hi there"),
      updates.buttonPress(PRIVATE_WORDS),
      updates.command("pay"),
      updates.command("unknown"),
      updates.inlineQuery(PRIVATE_WORDS),
    ];
    const seen = [];
    for (const update of pushed) seen.push(await telegram.pushUpdate(update));

    expect(seen.map(({ type, outcome, handler }) => [type, outcome, handler])).toEqual([
      ["message", "handled", names.hi],
      ["callback_query", "handled", names.button],
      ["message", "handled", "checkout"],
      ["message", "unhandled", undefined],
      ["inline_query", "unhandled", undefined],
    ]);
    expect(ends(events).map(({ handler }) => handler)).toEqual([names.hi, names.button, "checkout"]);
    expect(seen[1]).not.toHaveProperty("lag");
  });

  test("the lag of an edit counts from the edit", async () => {
    const { telegram, poll } = await setUp(driver);
    await poll();
    const edit_date = secondsAgo(5);
    const end = await telegram.pushUpdate(updates.edit("hi", { date: secondsAgo(9000), edit_date }));
    expect(end).toMatchObject({ type: "edited_message", lag: end.time - edit_date * 1000 });
  });

  test("concurrent updates each keep their own requests and current()", async () => {
    current();
    const { telegram, events, bot, listen } = await setUp(driver);
    const allBegun = gate();
    const seen = [];
    let begun = 0;
    bot.command("start", async (context) => {
      if (++begun === 3) allBegun.open();
      await allBegun.opened;
      await bot.reply(context, "with the context");
      seen.push(current());
      await bot.send(current().chatId, "without");
    });
    await listen();
    const push = (id) => telegram.pushUpdate(updates.command("start", { update_id: id, from: { id } }));
    await Promise.all([1, 2, 3].map(push));

    expect(sends(events).map(({ updateId, payload }) => updateId - payload.chat_id)).toEqual(
      Array(6).fill(0),
    );
    expect(seen.sort((a, b) => a.updateId - b.updateId)).toEqual(
      [1, 2, 3].map((id) => ({
        bot: telegram.botId,
        updateId: id,
        chatId: id,
        userId: id,
        handler: names.start,
      })),
    );
  });

  test.each([
    ["an error", () => new RangeError("boom"), { errorType: "RangeError", errorMessage: "boom" }],
    // With no stack, which GramIO would try to rewrite.
    [
      "a frozen error",
      () => Object.freeze(Object.assign(new TypeError("boom"), { stack: "" })),
      { errorType: "TypeError" },
    ],
    ["a string", () => "boom", { errorMessage: "boom" }],
    ["an object that holds the token", (token) => ({ message: `at ${token}`, deep: [{ token }] }), {}],
  ])("%s from a handler is one failure, and reaches the bot untouched", async (_, make, fields) => {
    const { telegram, events, bot, caught, takeUnhandled, poll } = await setUp(driver);
    const thrown = make(telegram.token);
    bot.command("start", () => Promise.reject(thrown));
    await poll();
    const end = await telegram.pushUpdate(updates.command("start"));

    expect({ ...end }).toMatchObject({ outcome: "error", handler: names.start, origin: false, ...fields });
    expect(end.error).toBe(thrown);
    expect(culprits(events)).toMatchObject([{ name: "handler.exception", origin: true, ...fields }]);
    const reached = [...(await takeUnhandled()), ...caught];
    expect(reached).toHaveLength(1);
    expect(reached[0]).toBe(thrown);
    expect(thrown).toEqual(make(telegram.token));
  });

  test("a subscriber that throws, rejects or hangs reaches neither the bot nor the others", async () => {
    const { telegram, events, bot, caught, poll } = await setUp(driver);
    const broken = {
      "update.start": () => Promise.reject(new Error("rejected")),
      "handler.wrap": () => JSON.parse("thrown"),
      "request.stop": () => new Promise(() => {}),
    };
    bot.command("start", (context) => bot.reply(context, "hello"));
    await poll();
    onTestFinished(subscribe({ name: "broken", ...broken }, { bot: telegram.botId }));

    expect(await telegram.pushUpdate(updates.command("start"))).toMatchObject({ outcome: "handled" });
    expect(telegram.callsTo("sendMessage")).toHaveLength(1);
    const failed = events.of("subscriber.error").map(({ event }) => event);
    expect(failed.sort()).toEqual(["handler.wrap", "update.start"]);
    expect(caught).toEqual([]);
  });

  test("a subscriber that is added during an update hears no end without its start", async () => {
    const { telegram, bot, poll } = await setUp(driver);
    const heard = [];
    const late = Object.fromEntries(
      ["update.stop", "handler.stop", "request.stop"].map((name) => [name, () => void heard.push(name)]),
    );
    bot.command("start", (context) => {
      onTestFinished(subscribe(late, { bot: telegram.botId }));
      return bot.reply(context, "hello");
    });
    await poll();
    await telegram.pushUpdate(updates.command("start"));
    expect(heard).toEqual(["request.stop"]);
  });

  test("instrumented after its handlers, a bot still has updates, requests and failures", async () => {
    const { telegram, events, bot, takeUnhandled, poll } = await setUp(driver, "later");
    bot.command("start", async (context) => {
      await bot.reply(context, "hello");
      throw new Error("boom");
    });
    instrument(bot.native);
    await poll();
    const { updateId, outcome, handler } = await telegram.pushUpdate(updates.command("start"));
    await takeUnhandled();

    expect(outcome).toBe("error");
    expect(sends(events)).toMatchObject([{ ok: true, updateId }]);
    expect(culprits(events)).toMatchObject([{ errorMessage: "boom" }]);
    expect(events.of("updates.init.stop")).toHaveLength(1);
    expect(events.of("warning").map(({ code }) => code)).toEqual(
      driver.can.lateWarning ? ["late_instrument"] : [],
    );
    expect(handler).toBe(driver.can.lateWarning ? undefined : names.start);
  });
});
