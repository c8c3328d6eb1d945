import { setImmediate as nextTurn } from "node:timers/promises";
import { run, sequentialize } from "@grammyjs/runner";
import { bots, health } from "gramscope";
import { faults, telegramError, updates } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { gate } from "../../support/changes.js";
import { culprits, rejection, setUp, states, story, wholeRun } from "./support.js";

function startRunner({ bot, telegram }, { runner = {}, ...options } = {}) {
  const handle = run(bot, { runner: { silent: true, ...runner }, ...options });
  telegram.beforeClose(() => handle.stop());
  return handle;
}

describe("the runner", () => {
  it("is one run from start to stop, and another when it starts again", async () => {
    const rig = await setUp();
    const { telegram, events } = rig;
    const runner = startRunner(rig);
    const update = await telegram.pushUpdate(updates.text("hi"));
    expect(update).toMatchObject({ via: "polling", parent: { span: "polling", updatesCount: 1 } });
    await runner.stop();
    expect(story(events)).toEqual(wholeRun());

    runner.start();
    await telegram.pushUpdate(updates.text("again"));
    await runner.stop();
    expect(story(events)).toEqual([...wholeRun(), ...wholeRun()]);
    expect(events.of("polling.exception")).toEqual([]);
    expect(events.of("polling.stop")).toHaveLength(events.of("polling.start").length);
  });

  it("is stopped, and was never ready, after a stop that comes while it waits for init", async () => {
    const rig = await setUp();
    await startRunner(rig).stop();
    expect(story(rig.events)).toEqual(wholeRun());
    expect(states(rig.events)).toEqual(["starting", "stopped"]);
  });

  it("shuts down once after a stop between two retries", async () => {
    const rig = await setUp();
    rig.telegram.stub("getUpdates", faults.reset());
    const runner = startRunner(rig);
    await rig.events.waitFor("polling.exception");
    await runner.stop();
    expect(story(rig.events)).toEqual(wholeRun());
  });

  it.each([
    [409, "conflict"],
    [401, "unauthorized"],
  ])("dies of a %i, with the very error that its task rejects with", async (code, reason) => {
    const rig = await setUp();
    const { telegram, events } = rig;
    telegram.stub("getUpdates", telegramError(code, "No"));
    const error = await rejection(startRunner(rig).task());

    expect(story(events)).toEqual(wholeRun(reason));
    expect(events.of("bot.shutdown")[0].error).toBe(error);
    expect(culprits(events)).toEqual(["bot.shutdown"]);
    expect(health(telegram.botId)).toEqual({ state: "stopped", cause: reason });
  });

  it("dies of a 401 at init", async () => {
    const rig = await setUp();
    rig.telegram.stub("getMe", telegramError(401, "Unauthorized"));
    await rejection(startRunner(rig).task());
    expect(story(rig.events)).toEqual(["bot.init.exception", "bot.shutdown unauthorized"]);
    expect(culprits(rig.events)).toEqual(["bot.init.exception"]);
  });

  it("stalls while polls fail, and recovers", async () => {
    const rig = await setUp({ options: { stallAfter: 20 } });
    const { telegram, events } = rig;
    telegram.stub("getUpdates", telegramError(502, "Bad Gateway"));
    startRunner(rig, { runner: { retryInterval: 5, fetch: { timeout: 0 } } });
    await events.waitFor("health", { state: "stalled", cause: "refused" });
    events.clear();
    telegram.stub("getUpdates", faults.delay(1));
    await events.waitFor("health", { state: "ready" });
    expect(story(events)).toEqual([]);
  });

  it.each([
    ["at once", 0],
    ["after retries", 1500],
  ])("shuts down with its error when it gives up %s", async (_, maxRetryTime) => {
    const rig = await setUp();
    const { telegram, events } = rig;
    telegram.stub("getUpdates", telegramError(502, "Bad Gateway"));
    const error = await rejection(startRunner(rig, { runner: { maxRetryTime } }).task());

    expect(story(events)).toEqual(wholeRun("error"));
    expect(events.of("bot.shutdown")[0].error).toBe(error);
    expect(culprits(events)).toEqual(["bot.shutdown"]);
    expect(health(telegram.botId)).toEqual({ state: "stopped" });
  });

  it("is not taken to have given up while it retries, and nor is a loop of the bot's own", async () => {
    const rig = await setUp();
    const { bot, telegram, events } = rig;
    telegram.stub("getUpdates", telegramError(502, "Bad Gateway"));
    const runner = startRunner(rig, { runner: { retryInterval: 1 } });
    await events.waitFor("polling.exception", () => events.of("polling.exception").length > 3);
    expect(events.of("bot.shutdown")).toEqual([]);
    await runner.stop();

    const { signal } = new AbortController();
    for (let tries = 0; !signal.aborted && tries < 3; tries++) {
      const error = await rejection(bot.api.getUpdates({ offset: 0, limit: 1, timeout: 1 }, signal));
      if (signal.aborted) throw error;
      if (tries === 2) break;
      await nextTurn();
    }
    await nextTurn();
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "stopped" }]);
  });

  it("polls on past a stuck handler, and stalls only once every slot is stuck", async () => {
    const rig = await setUp({ options: { stallAfter: 20 } });
    const { bot, telegram, events } = rig;
    const release = gate();
    bot.command("stuck", () => release.opened);
    telegram.stub("getUpdates", faults.delay(1));
    startRunner(rig, { runner: { fetch: { timeout: 0 } }, sink: { concurrency: 2 } });
    await telegram.pushUpdate(updates.command("stuck"), { wait: false });
    await telegram.pushUpdate(updates.text("hi"));
    expect(bots().find(({ botId }) => botId === telegram.botId).updatesInFlight).toBe(1);

    await telegram.pushUpdate(updates.command("stuck"), { wait: false });
    await events.waitFor("health", { state: "stalled", cause: "handler", handler: "command:stuck" });
    events.clear();
    release.open();
    await events.waitFor("health", { state: "ready" });
  });

  it("outlives a handler's error, and lets a handler finish after the stop", async () => {
    const rig = await setUp();
    const { bot, telegram, events } = rig;
    const [caught, release] = [gate(), gate()];
    const error = new Error("boom");
    bot.command("boom", () => Promise.reject(error));
    bot.command("slow", () => release.opened);
    bot.catch(caught.open);
    const runner = startRunner(rig);
    await telegram.pushUpdate(updates.command("boom"));
    expect((await caught.opened).error).toBe(error);

    const slow = telegram.pushUpdate(updates.command("slow"));
    await events.waitFor("handler.start", { handler: "command:slow" });
    await runner.stop();
    release.open();
    expect(await slow).toMatchObject({ outcome: "handled" });
    expect(story(events)).toEqual(wholeRun());
    expect(culprits(events)).toEqual(["handler.exception"]);
  });

  it("counts the wait behind a chat's earlier update as the self time of sequentialize", async () => {
    const rig = await setUp();
    const { bot, telegram, events } = rig;
    const release = gate();
    bot.use(sequentialize((context) => String(context.chatId)));
    bot.hears("first", () => release.opened);
    bot.on("message", () => {});
    startRunner(rig);
    const first = telegram.pushUpdate(updates.text("first"));
    const second = telegram.pushUpdate(updates.text("second"));
    const otherChat = await telegram.pushUpdate(updates.text("third", { from: { id: 5 } }));
    release.open();
    const ids = [await first, otherChat, await second].map(({ updateId }) => updateId);

    expect(events.of("handler.start").map(({ updateId }) => updateId)).toEqual(ids);
    const waited = await events.waitFor("middleware.stop", { updateId: ids[2] });
    expect(waited).toMatchObject({ middleware: "sequentialize", halted: false });
    // The other chat's update began and ended within that wait.
    expect(waited.selfDuration).toBeGreaterThan(otherChat.duration);
    expect(events.of("warning")).toEqual([]);
  });
});
