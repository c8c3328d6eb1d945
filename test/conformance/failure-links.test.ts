import { captureError, subscribe, traced } from "gramscope";
import { faults, telegramError, updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { eachDriver, setUp } from "./harness.js";

const OWN_FILE = /test\/conformance\/failure-links\.test\.ts$/;
const refusal = () => telegramError(400, "Bad Request: message is too long");

/** The events themselves, with their hidden fields. */
function heard(telegram, ...names) {
  const events = [];
  const keep = (event) => void (event.botId === telegram.botId && events.push(event));
  onTestFinished(subscribe(Object.fromEntries(names.map((name) => [name, keep]))));
  return events;
}

async function failOneUpdate({ telegram, events, poll }) {
  await poll();
  await telegram.pushUpdate(updates.command("start"));
  await events.waitFor("update.exception");
}

eachDriver((driver) => {
  test("a handler's events, its failed update and its captured error have one site", async () => {
    const world = await setUp(driver);
    const all = heard(world.telegram, "handler.start", "error.captured", "update.exception");
    world.bot.command("start", function greet() {
      captureError(new Error("caught"));
    });
    await failOneUpdate(world);

    const [{ site }] = all;
    expect(site).toEqual({
      function: "greet",
      file: expect.stringMatching(/^test\/conformance\/drivers\/[\w-]+\.ts$/),
      line: expect.any(Number),
    });
    expect(Object.isFrozen(site)).toBe(true);
    expect(all.map((event) => event.site === site)).toEqual([true, true, true]);
    expect(JSON.stringify(all)).not.toContain("greet");
  });

  test("a culprit knows the steps that were open round it, though nobody hears them", async () => {
    const world = await setUp(driver);
    const all = heard(world.telegram, "handler.exception");
    world.bot.use?.(function auth(_, next) {
      return next();
    });
    world.bot.command("start", function route() {
      traced("done before", function before() {});
      return traced("order", function order() {
        throw new Error("boom");
      });
    });
    await failOneUpdate(world);
    await world.takeUnhandled();

    const [culprit, passing] = all;
    expect(culprit.site).toMatchObject({ function: "order", file: expect.stringMatching(OWN_FILE) });
    expect(culprit.callers.map((site) => site.function)).toEqual(
      world.bot.use ? ["route", "auth"] : ["route"],
    );
    expect(passing.callers).toEqual([]);
  });

  test.each([
    ["a refusal", refusal],
    ["a dropped connection", faults.reset],
  ])("%s leads to its own request, through a cause and past a later one like it", async (_, fault) => {
    const world = await setUp(driver);
    const all = heard(world.telegram, "handler.exception", "update.exception");
    world.telegram.stub("sendMessage", () => fault());
    world.bot.command("start", async () => {
      const [first] = await Promise.allSettled([world.bot.send(1, "hi")]);
      await Promise.allSettled([world.bot.send(2, "hi")]);
      captureError(new Error("wrapped", { cause: first.reason }));
    });
    await failOneUpdate(world);
    expect(all.map(({ request }) => request)).toMatchObject([
      { method: "sendMessage", chatId: 1, ok: false },
    ]);
  });

  test("an error that only looks like a refusal leads to no request", async () => {
    const world = await setUp(driver);
    const all = heard(world.telegram, "error.captured");
    world.telegram.expect("sendMessage", refusal());
    world.bot.command("start", async () => {
      await Promise.allSettled([world.bot.send(1, "hi")]);
      captureError(Object.assign(new Error("own"), { error_code: 400, method: "sendMessage" }));
    });
    await failOneUpdate(world);
    expect(all.map(({ request }) => request)).toEqual([undefined]);
  });

  test("a refused poll, and the shutdown that it causes, lead to its request", async () => {
    const { telegram, events, startPolling, takeUnhandled } = await setUp(driver);
    const all = heard(telegram, "polling.exception", "bot.shutdown");
    telegram.expect("getUpdates", telegramError(401, "Unauthorized"));
    startPolling();
    await events.waitFor(driver.can.pollingDies ? "bot.shutdown" : "polling.exception");
    await takeUnhandled();
    const request = { method: "getUpdates", errorCode: 401 };
    expect(all).toMatchObject(driver.can.pollingDies ? [{ request }, { request }] : [{ request }]);
  });
});
