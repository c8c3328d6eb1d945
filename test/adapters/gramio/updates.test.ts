import { instrument } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { gate } from "../../support/changes.js";
import { auth, done, errorLog, fail, gramio, startBot } from "./support.js";

describe("an error", () => {
  it("still reaches GramIO's default log", async () => {
    const log = errorLog();
    const { bot, send, events } = await startBot();
    bot.command("boom", fail);
    expect(await send("/boom")).toEqual(["handler command:boom", "error"]);
    const [{ context, error }] = events.of("update.exception");
    expect(log).toEqual([["[Default Error Handler]", context, error]]);
  });

  it.each([
    ["with", instrument, [TypeError]],
    ["without", (bot) => bot, []],
  ])("that is frozen makes GramIO itself throw, %s gramscope", async (_, prepare, reported) => {
    const { bot, send, events } = await startBot(prepare);
    bot.onError(fail).command("boom", () => Promise.reject(Object.freeze(new RangeError("no"))));
    await expect(send("/boom")).rejects.toThrow("read only property 'stack'");
    expect(events.of("update.exception").map(({ error }) => error.constructor)).toEqual(reported);
  });

  it("ends the update once when the error handler throws too", async () => {
    const { bot, send, events } = await startBot();
    const second = new Error("second");
    bot.command("boom", fail).onError(() => Promise.reject(second));
    await expect(send("/boom")).rejects.toBe(second);
    expect(events.of("update.exception")).toMatchObject([{ errorMessage: "no" }]);
    expect(events.of("update.stop")).toEqual([]);
  });
});

it("counts a kind of update that GramIO turns away, which it still rejects", async () => {
  const { bot, telegram, events } = await startBot();
  await expect(bot.updates.handleUpdate({ update_id: 1, novelty: {} })).rejects.toThrow("novelty");
  await bot.start();
  await telegram.pushUpdate({ update_id: 2, novelty: {} });
  expect(events.of("update.stop")).toMatchObject([
    { type: "other", outcome: "unhandled", via: "manual" },
    { type: "other", outcome: "unhandled", via: "polling" },
  ]);
});

it("counts a context that goes through the chain again as one update", async () => {
  const { bot, send } = await startBot();
  const isAlias = (context) => context.text === "yo";
  bot.use(auth).hears("hi", done);
  bot.hears(isAlias, (context) => bot.updates.composer.run(Object.assign(context, { text: "hi" })));
  expect(await send("yo")).toEqual(["auth", "handler hears:isAlias", "auth", "handler hears:hi", "handled"]);
});

describe("webhookHandler", () => {
  async function slowBot(options) {
    const started = await startBot();
    const release = gate();
    started.bot.on("message", () => release.opened);
    const handler = gramio.webhookHandler(started.bot, "std/http", options);
    const body = JSON.stringify(updates.text("hi"));
    const post = () => handler(new Request("http://127.0.0.1/", { method: "POST", body }));
    return { ...started, post, release: release.open };
  }

  it("is known without start(), and the update outlasts the response", async () => {
    const { events, post, release } = await slowBot();
    expect((await post()).status).toBe(200);
    expect(events.of("update.stop")).toEqual([]);
    release();
    expect(await events.waitFor("update.stop")).toMatchObject({ via: "webhook", outcome: "handled" });
    expect(events.of("updates.init.stop")).toMatchObject([{ method: "webhook" }]);
  });

  it.each([
    ["webhook", (bot) => bot.start({ webhook: true })],
    ["manual", (bot) => bot.init()],
  ])("with shouldWait is %s, by how the bot was started", async (via, start) => {
    const { bot, events, post, release } = await slowBot({ shouldWait: true });
    await start(bot);
    release();
    await post();
    expect(events.of("update.stop")).toMatchObject([{ via, outcome: "handled" }]);
  });

  it("follows a handler past the timeout of shouldWait", async () => {
    const { events, post, release } = await slowBot({ shouldWait: { timeout: 1 } });
    await expect(post()).rejects.toThrow("timed out");
    expect(events.of("update.stop")).toEqual([]);
    release();
    expect(await events.waitFor("update.stop")).toMatchObject({ handler: "on:message", outcome: "handled" });
  });
});

describe("a version without a seam", () => {
  /** Hides `key` from instrument(). GramIO itself still needs it afterwards. */
  const without = (holderOf, key) => (bot) => {
    const holder = holderOf(bot);
    const kept = holder[key];
    holder[key] = undefined;
    instrument(bot);
    holder[key] = kept;
    return bot;
  };
  const state = (bot) => bot.updates.composer["~"];
  const ALL = ["polling.start", "request.stop", "handler.exception", "update.exception", "bot.shutdown"];

  it.each([
    ["onApiCall", (bot) => bot.hooks, ["polling.start", "request.stop"]],
    ["runHooks", (bot) => bot, []],
    ["run", (bot) => bot.updates.composer, ["handler.exception", "update.exception"]],
    ["middlewares", state, []],
    ["macros", state, []],
    ["onErrors", state, []],
    ["handler", (bot) => bot.updates.queue, []],
    ["startFetchLoop", (bot) => bot.updates, []],
    ["stopPolling", (bot) => bot.updates, []],
  ])("runs without %s, with one warning", async (key, holderOf, lost) => {
    const { bot, telegram, events, warnings } = await startBot(without(holderOf, key));
    const caught = gate();
    bot.onError(caught.open).command("boom", (context) => context.send("hello").then(fail));
    await bot.start();
    await telegram.pushUpdate(updates.command("boom"), { wait: false });
    await caught.opened;
    expect(events.of("health").at(-1)).toMatchObject({ state: "ready" });
    await bot.stop();
    expect(telegram.callsTo("sendMessage")).toHaveLength(1);
    expect(ALL.filter((name) => events.of(name).length === 0)).toEqual(lost);
    expect(warnings()).toEqual(["missing_seam"]);
  });

  it("does not take a queue that starts inactive for one that was stopped", async () => {
    const idle = (bot) => Object.assign(bot.updates.queue, { active: false }) && instrument(bot);
    const { bot, warnings } = await startBot(idle);
    await bot.start({ webhook: true });
    expect(warnings()).toEqual([]);
  });

  it("takes a plugin whose composer it cannot find", () => {
    const plugin = new gramio.Plugin("odd");
    plugin._.composer = { on: done };
    expect(instrument(plugin).on("message", done)).toBe(plugin);
  });
});
