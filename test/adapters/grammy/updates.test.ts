import { Bot, Composer, Context } from "grammy";
import { instrument, named } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { fakeTelegram } from "../../support/telegram.js";
import { culprits, rejection, sends, serveWebhook, setUp, story } from "./support.js";

const command = (name, update_id = 1) => ({ ...updates.command(name), update_id });

describe("handleUpdate", () => {
  it("begins a manual run, which gives way to polling without a shutdown of the bot", async () => {
    const { bot, telegram, events } = await setUp({ preset: true });
    await bot.handleUpdate(command("start"));
    bot.start();
    await telegram.waitForCall("getUpdates");
    await bot.handleUpdate(command("start", 2));

    expect(events.of("update.stop")).toMatchObject([{ via: "manual" }, { via: "manual" }]);
    expect(story(events)).toEqual([
      "bot.init.stop",
      "updates.init.stop manual",
      "updates.shutdown manual",
      "updates.init.stop polling",
    ]);
  });

  it("is refused by grammY before init, with no event", async () => {
    const { bot, events } = await setUp();
    await expect(bot.handleUpdate(command("start"))).rejects.toThrow("Bot not initialized");
    expect(events.all).toEqual([]);
  });

  it("keeps an update that a handler feeds back apart from the first", async () => {
    const { bot, events } = await setUp({ preset: true });
    bot.command("again", async (context) => {
      await bot.handleUpdate(command("start", 2));
      await context.reply("outer");
    });
    bot.command("start", (context) => context.reply("inner"));
    await bot.handleUpdate(command("again"));
    expect(sends(events)).toMatchObject([
      { updateId: 2, parent: { handler: "command:start" } },
      { updateId: 1, parent: { handler: "command:again" } },
    ]);
  });

  it("gives events the bot's own kind of context", async () => {
    class ShopContext extends Context {}
    class ShopBot extends Bot {
      constructor(token, config) {
        super(token, { ...config, ContextConstructor: ShopContext });
      }
    }
    const { bot, events } = await setUp({ Class: ShopBot, preset: true });
    await bot.handleUpdate(command("start"));
    expect(events.of("update.stop")[0].context).toBeInstanceOf(ShopContext);
  });

  it("is followed beneath a subclass that awaits, filters and copies first", async () => {
    class Guarded extends Bot {
      async handleUpdate(update, envelope) {
        if (await Promise.resolve(update.message.text !== "/spam"))
          await super.handleUpdate({ ...update }, envelope);
      }
    }
    const rig = await setUp({ Class: Guarded, preset: true, client: { canUseWebhookReply: () => true } });
    const { bot, telegram, events } = rig;
    const bare = new Guarded(telegram.token, { botInfo: telegram.me, client: { apiRoot: telegram.apiRoot } });
    for (const each of [bot, bare]) each.on("message", (context) => context.reply("hello"));
    await serveWebhook(rig);
    await bot.handleUpdate(command("spam"));
    await bare.handleUpdate(command("start"));
    await telegram.pushUpdate(command("start", 2));

    expect(events.of("update.stop")).toMatchObject([{ updateId: 2, via: "webhook", handler: "on:message" }]);
    expect(sends(events)).toMatchObject([{ updateId: 2, webhookReply: true }]);
    expect(telegram.callsTo("sendMessage")).toHaveLength(2);
  });
});

describe("an error boundary", () => {
  const error = new Error("boom");
  const rethrow = (caught) => Promise.reject(caught);

  it.each([
    ["grammY's wrapper", rethrow],
    ["the error itself", (caught) => Promise.reject(caught.error)],
  ])("that rethrows %s adds no second culprit, up to the shutdown", async (_, onError) => {
    const { bot, telegram, events } = await setUp();
    bot.use((_, next) => next());
    bot
      .errorBoundary(onError)
      .errorBoundary(onError)
      .command("boom", () => Promise.reject(error));
    bot.catch(rethrow);
    await telegram.pushUpdate(command("boom"), { wait: false });
    await rejection(bot.start());
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "error" }]);
    expect(culprits(events)).toEqual(["handler.exception"]);
  });

  it("that fails in its own way is a second failure", async () => {
    const { bot, events } = await setUp({ preset: true });
    bot.errorBoundary(() => Promise.reject(new Error("worse"))).command("boom", () => Promise.reject(error));
    await rejection(bot.handleUpdate(command("boom")));
    expect(culprits(events)).toEqual(["handler.exception", "middleware.exception"]);
  });

  const done = () => {};
  it.each([["filter", done], ["drop", done], ["branch", done, done], ["route", {}], ["lazy"]])(
    "hides no failure of the function that %s asks",
    async (method, ...rest) => {
      const { bot, events } = await setUp({ preset: true });
      function isAdmin({ message }) {
        if (message.text === "/sync") throw error;
        return Promise.reject(error);
      }
      const caught = [];
      bot.errorBoundary((wrapper) => caught.push(wrapper.error))[method](isAdmin, ...rest);
      await bot.handleUpdate(command("sync"));
      await bot.handleUpdate(command("async"));

      const blamed = { middleware: `${method}:isAdmin`, culprit: true, errorMessage: "boom" };
      expect(events.of("middleware.exception")).toMatchObject([blamed, blamed]);
      expect(caught.map((thrown) => thrown === error)).toEqual([true, true]);
    },
  );
});

it("blames a second call of next on the middleware that made it", async () => {
  const { bot, events } = await setUp({ preset: true });
  bot.use(
    named("twice", (_, next) => next().then(next)),
    (_, next) => next(),
  );
  bot.use(() => {});
  await expect(bot.handleUpdate(command("start"))).rejects.toThrow("`next` already called before!");
  expect(events.all.filter(({ culprit }) => culprit)).toMatchObject([{ middleware: "twice", origin: true }]);
});

describe("several bots", () => {
  const pair = () => Promise.all(["shop", "desk"].map((name) => setUp({ preset: true, options: { name } })));

  it("keep their runs apart, and each has the events of a composer that they share", async () => {
    const rigs = await pair();
    const feature = instrument(new Composer());
    feature.command("start", (context) => context.reply("hello"));
    for (const { bot } of rigs) {
      bot.use(feature);
      bot.start();
    }
    await Promise.all(rigs.map(({ telegram }) => telegram.pushUpdate(command("start"))));
    await rigs[0].bot.stop();

    for (const [index, bot] of ["shop", "desk"].entries()) {
      const { events } = rigs[index];
      expect(events.of("update.stop")).toMatchObject([{ bot, duplicate: false }]);
      expect(sends(events)).toMatchObject([{ bot, parent: { bot, handler: "command:start" } }]);
    }
    expect(rigs.map(({ events }) => events.of("bot.shutdown").length)).toEqual([1, 0]);
  });

  it("count a request to the bot that sends it, outside the other's update", async () => {
    const [shop, desk] = await pair();
    shop.bot.command("start", () => desk.bot.api.sendMessage(1, "a visitor"));
    await shop.bot.handleUpdate(command("start"));
    expect(sends(shop.events)).toEqual([]);
    expect(sends(desk.events).map(({ bot, updateId }) => [bot, updateId])).toEqual([["desk", undefined]]);
  });

  it("count an update once, to the bot that another is installed in", async () => {
    const [shop, desk] = await pair();
    desk.bot.command("help", (context) => context.reply("hello"));
    shop.bot.use(desk.bot);
    await shop.bot.handleUpdate(command("help"));
    expect(shop.events.of("update.stop")).toMatchObject([{ handler: "command:help" }]);
    expect(sends(shop.events)).toHaveLength(1);
    expect(desk.events.all).toEqual([]);
  });

  it("stay silent in a bot that is not instrumented", async () => {
    const { bot, events } = await setUp({ preset: true });
    const telegram = await fakeTelegram();
    const bare = new Bot(telegram.token, { botInfo: telegram.me, client: { apiRoot: telegram.apiRoot } });
    bot.command("help", (context) => context.reply("hello"));
    bare.use(bot);
    await bare.handleUpdate(command("help"));
    expect(telegram.callsTo("sendMessage")).toHaveLength(1);
    expect(events.all).toEqual([]);
  });
});

describe("a grammY that is too old", () => {
  it.each([
    ["bot.isRunning()", (bot) => Object.assign(bot, { isRunning: undefined }), 1],
    ["api.options", ({ api }) => delete api.options && delete api.token, 0],
  ])("for %s gets a warning, and the bot works as before", async (seam, before, requests) => {
    const { bot, telegram, events } = await setUp({ before });
    bot.command("start", (context) => context.reply("hello"));
    const started = bot.start();
    expect(await telegram.pushUpdate(command("start"))).toMatchObject({ handler: "command:start" });
    await Promise.all([bot.stop(), started]);

    expect(events.of("warning")).toMatchObject([
      { code: "missing_seam", message: expect.stringContaining(seam) },
    ]);
    expect(telegram.callsTo("sendMessage")).toHaveLength(1);
    expect(sends(events)).toHaveLength(requests);
    expect(events.of("health").map(({ state }) => state)).toContain("ready");
  });
});
