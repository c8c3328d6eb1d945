import { health, instrument } from "gramscope";
import { telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { culprits, eachDriver, setUp } from "./harness.js";

const LIFECYCLE = /^(?:bot|updates)\.(?:init\.(?:stop|exception)|shutdown)$/;
const lifecycle = (events) => events.all.map(({ name }) => name).filter((name) => LIFECYCLE.test(name));
const states = (events) => events.of("health").map(({ state }) => state);

const REFUSALS = [
  ["conflict", telegramError(409, "Conflict: terminated by other getUpdates request")],
  ["unauthorized", telegramError(401, "Unauthorized")],
];

eachDriver((driver) => {
  test("init ends when polling is ready, and a stop gives each shutdown once", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    expect(health(telegram.botId)).toEqual({ state: "starting" });
    await poll();
    await telegram.pushUpdate(updates.text("hi"));

    expect(lifecycle(events)).toEqual(["bot.init.stop", "updates.init.stop"]);
    expect(events.of("bot.init.stop")[0].username).toBe(driver.can.username ? "test_bot" : undefined);
    expect(events.of("updates.init.stop")).toMatchObject([{ bot: telegram.botId, method: "polling" }]);
    expect(health(telegram.botId)).toEqual({ state: "ready" });

    await bot.stop();
    await events.waitFor("health", { state: "stopped" });
    await telegram.close();
    expect(lifecycle(events).slice(2)).toEqual(["updates.shutdown", "bot.shutdown"]);
    expect(events.of("updates.shutdown")).toMatchObject([{ method: "polling" }]);
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "stopped" }]);
    expect(states(events)).toEqual(["starting", "ready", "stopped"]);
    expect(events.all.filter(({ name }) => /exception|warning/.test(name))).toEqual([]);
  });

  test("each poll is one cycle and one request, and the poll that a stop cuts short is no failure", async () => {
    const { telegram, events, bot, startPolling } = await setUp(driver);
    const polling = startPolling();
    await telegram.waitForCall("getUpdates");
    const [, { updateId }] = await Promise.all([1, 2].map(() => telegram.pushUpdate(updates.text("hi"))));
    await telegram.waitForCall("getUpdates", { offset: updateId + 1 });
    await bot.stop();
    // Some frameworks save their offset only after `stop` has returned.
    await Promise.all([polling, events.waitFor("bot.shutdown")]);

    const cycles = events.of("polling.stop");
    expect(cycles.map(({ updatesCount }) => updatesCount)).toEqual([2, 0]);
    expect(events.of("update.stop").map(({ parent }) => parent.id)).toEqual([cycles[0].id, cycles[0].id]);
    expect(events.of("polling.exception")).toEqual([]);

    const polls = () => events.of("request.start").filter(({ method }) => method === "getUpdates");
    await telegram.waitForCall("getUpdates", () => telegram.callsTo("getUpdates").length >= polls().length);
    expect(polls()).toHaveLength(telegram.callsTo("getUpdates").length);
  });

  test("a webhook bot has init events, and is ready", async () => {
    const { telegram, events, listen } = await setUp(driver);
    await listen();
    const ends = [await telegram.pushUpdate(updates.text("a")), await telegram.pushUpdate(updates.text("b"))];

    const method = driver.can.webhookDetected ? "webhook" : "manual";
    expect(ends.map(({ via }) => via)).toEqual([method, method]);
    expect(lifecycle(events).sort()).toEqual(["bot.init.stop", "updates.init.stop"]);
    expect(events.of("updates.init.stop")).toMatchObject([{ method }]);
    expect(events.of("polling.start")).toEqual([]);
    expect(health(telegram.botId)).toEqual({ state: "ready" });
  });

  test("so has a bot that is handed its updates", async () => {
    const { telegram, events, bot } = await setUp(driver);
    await bot.handle(updates.text("hi"));
    expect(await events.waitFor("update.stop")).toMatchObject({ via: "manual" });
    expect(lifecycle(events).sort()).toEqual(["bot.init.stop", "updates.init.stop"]);
    expect(events.of("updates.init.stop")).toMatchObject([{ method: "manual" }]);
    expect(health(telegram.botId)).toEqual({ state: "ready" });
  });

  test("the probe tells a webhook's backlog", async () => {
    const { telegram, events, bot, listen } = await setUp(driver);
    const info = { url: "https://shop.example", pending_update_count: 3, last_error_date: 5 };
    telegram.stub("getWebhookInfo", { ...info, last_error_message: "Connection refused" });
    await listen();
    instrument(bot.native, { probeWebhook: true });

    expect(await events.waitFor("webhook.info")).toMatchObject({
      registered: true,
      pendingUpdates: 3,
      lastErrorTime: 5000,
      lastErrorMessage: "Connection refused",
    });
  });

  test.each(REFUSALS)("a refused poll has the reason %s", async (reason, refusal) => {
    const { telegram, events, startPolling } = await setUp(driver);
    telegram.expect("getUpdates", refusal);
    const polling = startPolling();

    expect(await events.waitFor("polling.exception")).toMatchObject({
      reason,
      updatesCount: 0,
      culprit: false,
    });
    expect(await events.waitFor("request.stop", { method: "getUpdates" })).toMatchObject({
      ok: false,
      reason,
    });
    if (driver.can.pollingDies) {
      expect(await polling).toMatchObject({ status: "rejected" });
      expect(lifecycle(events).slice(2)).toEqual(["updates.shutdown", "bot.shutdown"]);
      expect(culprits(events)).toMatchObject([{ name: "bot.shutdown", reason }]);
      expect(health(telegram.botId)).toMatchObject({ state: "stopped" });
    } else {
      await telegram.pushUpdate(updates.text("hi"));
      expect(lifecycle(events).slice(2)).toEqual([]);
      expect(culprits(events)).toEqual([]);
    }
  });

  test("instrument returns its argument, and a second call only sets options", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    expect(instrument(bot.native, { name: "renamed" })).toBe(bot.native);
    bot.command("start", (context) => bot.reply(context, "hello"));
    await poll();
    await telegram.pushUpdate(updates.command("start"));

    for (const name of ["bot.init.stop", "update.stop", "handler.stop"]) {
      expect(events.of(name)).toMatchObject([{ bot: "renamed" }]);
    }
  });

  test("two bots in one process keep their events apart", async () => {
    const both = [await setUp(driver, { name: "first" }), await setUp(driver, { name: "second" })];
    const [first, second] = both;
    first.bot.command("start", () => second.bot.send(7, "from the other bot"));
    await Promise.all(both.map(({ poll }) => poll()));
    await first.telegram.pushUpdate(updates.command("start"));

    expect(first.events.of("update.stop")).toMatchObject([{ bot: "first" }]);
    expect(second.events.of("update.stop")).toEqual([]);
    const request = await second.events.waitFor("request.stop", { method: "sendMessage" });
    expect([request.bot, request.updateId]).toEqual(["second", undefined]);
  });

  test("many starts and stops leave no listener on the process", async () => {
    const listeners = () => process.eventNames().map((name) => [name, process.listenerCount(name)]);
    let first;
    for (let run = 0; run < 8; run++) {
      const { telegram, events, bot, poll } = await setUp(driver);
      await poll();
      await bot.stop();
      await events.waitFor("bot.shutdown");
      await telegram.close();
      first ??= listeners();
    }
    expect(listeners()).toEqual(first);
  });
});

eachDriver((driver) => {
  test("a revoked token fails the init, once", async () => {
    const { telegram, events, startPolling } = await setUp(driver);
    telegram.stub("getMe", telegramError(401, "Unauthorized"));

    expect(await startPolling()).toMatchObject({ status: "rejected" });
    expect(culprits(events)).toMatchObject([{ name: "bot.init.exception" }]);
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "unauthorized" }]);
    expect(states(events)).toEqual(["starting", "stopped"]);
    // Some frameworks delete the webhook side by side with asking who they are.
    for (const { method } of events.of("request.start")) await events.waitFor("request.stop", { method });
  });
}, "username");
