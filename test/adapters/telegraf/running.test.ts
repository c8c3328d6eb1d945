import { once } from "node:events";
import { health, instrument, redactError } from "gramscope";
import { telegramError, updates } from "gramscope/testing";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { gate } from "../../support/changes.js";
import { serve } from "../../support/receiver.js";
import { done, setUp } from "./support.js";

const DOMAIN = "bot.example";
const SECRET = "s3cret-of-the-webhook";
const names = (events, pattern) => events.all.map(({ name }) => name).filter((name) => pattern.test(name));
const masked = (text) => redactError(new Error(text)).message;
const inits = (events) => names(events, /init/);

/** Keeps Telegraf's default error handler from printing, and from failing the test process. */
function muteDefaultHandler() {
  const { exitCode } = process;
  const printer = vi.spyOn(console, "error").mockImplementation(done);
  onTestFinished(() => {
    printer.mockRestore();
    process.exitCode = exitCode;
  });
}

describe("handlerTimeout", () => {
  async function slowBot() {
    const kit = await setUp(instrument, { handlerTimeout: 50 });
    const held = gate();
    kit.bot.command("slow", () => held.opened);
    return { ...kit, release: held.open };
  }

  it.each([
    ["catch()", (bot, handler) => bot.catch(handler)],
    ["assignment", (bot, handler) => Object.assign(bot, { handleError: handler })],
  ])("ends the update once, naming its handler, with an error handler from %s", async (_, install) => {
    const { bot, send, events, release } = await slowBot();
    const caught = [];
    install(bot, (error) => caught.push(error));
    await send("/slow");
    expect(events.of("handler.stop")).toEqual([]);

    release();
    await events.waitFor("handler.stop");
    expect(names(events, /^update\./)).toEqual(["update.start", "update.exception"]);
    const [end] = events.of("update.exception");
    expect(end).toMatchObject({ outcome: "timeout", handler: "command:slow", errorType: "TimeoutError" });
    expect(caught).toHaveLength(1);
    expect(caught[0]).toBe(end.error);
  });

  it("is blamed once when it ends the polling of a bot with no error handler", async () => {
    muteDefaultHandler();
    const { bot, telegram, events } = await slowBot();
    telegram.pushUpdate(updates.command("slow"), { wait: false });
    await expect(bot.launch()).rejects.toMatchObject({ name: "TimeoutError" });
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "error" }]);
    expect(events.all.filter(({ culprit }) => culprit)).toMatchObject([{ outcome: "timeout" }]);
  });

  it("is not confused with a TimeoutError of the handler's own", async () => {
    const { bot, send, outcome } = await setUp(instrument);
    bot.catch(done).use(() => Promise.reject(new DOMException("Too slow", "TimeoutError")));
    await send("hi");
    expect(outcome()).toBe("error");
  });
});

describe("launch() with a webhook", () => {
  const webhook = { domain: DOMAIN, host: "127.0.0.1", port: 0, secretToken: SECRET };

  it("is ready once the webhook is set, masks its secrets, and shuts down on stop()", async () => {
    const { bot, telegram, events } = await setUp(instrument);
    bot.start(done);
    await bot.launch({ webhook });
    onTestFinished(() => void bot.webhookServer.close().closeAllConnections());
    expect(inits(events)).toEqual([
      "updates.init.start",
      "bot.init.start",
      "bot.init.stop",
      "updates.init.stop",
    ]);
    expect(health(telegram.botId)).toEqual({ state: "ready" });

    const path = new URL(telegram.callsTo("setWebhook")[0].url).pathname;
    expect(masked(`POST ${path} with ${SECRET}`)).toBe("POST /telegraf/[REDACTED] with [REDACTED]");
    telegram.setWebhook(`http://127.0.0.1:${bot.webhookServer.address().port}${path}`, SECRET);
    const end = await telegram.pushUpdate(updates.command("start"));
    expect(end).toMatchObject({ via: "webhook", handler: "command:start" });

    bot.stop();
    expect(events.of("updates.shutdown")).toMatchObject([{ method: "webhook" }]);
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "stopped" }]);
  });

  it("fails to start when Telegram refuses the webhook", async () => {
    const { bot, telegram, events } = await setUp(instrument);
    telegram.stub("setWebhook", telegramError(400, "Bad Request: bad webhook"));
    await expect(bot.launch({ webhook })).rejects.toThrow("bad webhook");
    await once(bot.webhookServer.close(), "close");
    expect(events.of("updates.init.exception")).toMatchObject([{ method: "webhook", culprit: true }]);
    expect(health(telegram.botId)).toEqual({ state: "stopped" });
  });
});

describe("a webhook on the user's own server", () => {
  it("from createWebhook() is ready before any update, and learns its name at the first", async () => {
    const { bot, telegram, events } = await setUp(instrument);
    const callback = await bot.createWebhook({ domain: DOMAIN, path: "/hook", secret_token: SECRET });
    expect(health(telegram.botId)).toEqual({ state: "ready" });
    expect(masked(`POST /hook with ${SECRET}`)).toBe("POST /hook with [REDACTED]");

    telegram.setWebhook(`${(await serve(callback)).url}/hook`, SECRET);
    await Promise.all([1, 2].map(() => telegram.pushUpdate(updates.text("hi"))));
    expect(inits(events)).toEqual([
      "updates.init.start",
      "updates.init.stop",
      "bot.init.start",
      "bot.init.stop",
    ]);
    expect(events.of("bot.init.stop")).toMatchObject([{ username: telegram.me.username }]);
    expect(events.of("update.stop").map(({ via }) => via)).toEqual(["webhook", "webhook"]);
  });

  it("has the secrets of webhookCallback() and setWebhook() masked, and no plain words", async () => {
    const { bot } = await setUp(instrument);
    const [served, registered] = ["4f9c2b7e-81d3-4a6f-b0e5-c7d2a9f31b68", "Zq8x1LmN4pR7sT0vW3yB6dF9hJ2k"];
    bot.webhookCallback(`/the-telegram-webhook-of-the-shop/${served}`, {
      secretToken: "only-the-server-knows",
    });
    await bot.telegram.setWebhook(`https://${DOMAIN}/${registered}`);
    expect(masked(`the-telegram-webhook-of-the-shop ${served} ${registered} only-the-server-knows`)).toBe(
      "the-telegram-webhook-of-the-shop [REDACTED] [REDACTED] [REDACTED]",
    );
  });

  it("remembers only so many paths, should they come from requests", async () => {
    const { bot } = await setUp(instrument);
    const paths = Array.from({ length: 100 }, (_, index) => `/${"p".repeat(30)}${index}z`);
    for (const path of paths) bot.webhookCallback(path);
    expect(paths.filter((path) => masked(path) !== path)).toHaveLength(32);
  });

  it("marks the one call that travels in its response", async () => {
    const { bot, telegram, events } = await setUp(instrument);
    bot.action("buy", async (context) => {
      await context.reply("One moment");
      await context.answerCbQuery();
      await context.deleteMessage();
    });
    telegram.setWebhook((await serve(bot.webhookCallback("/"))).url);
    const { updateId } = await telegram.pushUpdate(updates.buttonPress("buy"));
    await telegram.waitForCall("answerCallbackQuery");
    expect(events.of("request.stop").slice(1)).toMatchObject([
      { method: "sendMessage", webhookReply: false, updateId },
      { method: "answerCallbackQuery", webhookReply: true, ok: true, updateId },
      { method: "deleteMessage", webhookReply: false, updateId },
    ]);
    expect(telegram.calls.filter(({ webhookReply }) => webhookReply)).toMatchObject([
      { method: "answerCallbackQuery" },
    ]);
  });

  it("is probed", async () => {
    const { bot, telegram, events } = await setUp(instrument);
    telegram.stub("getWebhookInfo", { url: `https://${DOMAIN}/hook`, pending_update_count: 3 });
    instrument(bot, { probeWebhook: true }).webhookCallback("/hook");
    onTestFinished(() => void instrument(bot, { probeWebhook: false }));
    expect(await events.waitFor("webhook.info")).toMatchObject({ registered: true, pendingUpdates: 3 });
  });
});

describe("polling", () => {
  it("stays a polling run for a bot that has a webhook callback too, and can begin again", async () => {
    const { bot, telegram, events } = await setUp(instrument);
    bot.webhookCallback("/hook");
    for (const _ of [1, 2]) {
      const launched = bot.launch();
      await telegram.pushUpdate(updates.text("hi"));
      bot.stop();
      await launched;
    }
    expect(events.of("updates.init.stop").map(({ method }) => method)).toEqual(["polling", "polling"]);
    expect(events.of("bot.init.stop")).toHaveLength(2);
    expect(events.of("bot.shutdown").map(({ reason }) => reason)).toEqual(["stopped", "stopped"]);
  });

  it("ends with the reason error on a refusal that Telegraf does not retry", async () => {
    const { bot, telegram, events } = await setUp(instrument);
    telegram.expect("getUpdates", telegramError(400, "Bad Request: wrong allowed_updates"));
    const error = await bot.launch().catch((error) => error);
    expect(events.of("polling.exception")).toHaveLength(1);
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "error", culprit: true }]);
    expect(events.of("bot.shutdown")[0].error).toBe(error);
  });

  it("is followed to its end when instrument() comes after launch()", async () => {
    const { bot, telegram, events } = await setUp((bot) => bot);
    const launched = bot.launch();
    instrument(bot);
    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "polling" });
    telegram.stub("getUpdates", telegramError(409, "Conflict: terminated by other getUpdates request"));
    telegram.pushUpdate(updates.text("hi"), { wait: false });
    await expect(launched).rejects.toThrow("409");
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "conflict" }]);
  });

  it("has not stopped when stop() refuses", async () => {
    const { bot, send, events } = await setUp(instrument);
    await send("hi");
    expect(() => bot.stop()).toThrow("Bot is not running!");
    expect(events.of("bot.shutdown")).toEqual([]);
  });
});

describe("requests", () => {
  const sends = (events) => events.of("request.stop").filter(({ method }) => method === "sendMessage");

  it("count a reply from the error handler, for its update", async () => {
    const { bot, send, events } = await setUp(instrument);
    bot.catch((_, context) => context.reply("Sorry")).use(() => Promise.reject(new Error("boom")));
    await send("hi");
    expect(sends(events)).toMatchObject([{ updateId: events.of("update.exception")[0].updateId }]);
  });

  it("count each attempt of a middleware that retries", async () => {
    const { bot, telegram, send, events } = await setUp(instrument);
    telegram.expect("sendMessage", telegramError(500, "Internal Server Error"));
    bot.use((context) => {
      const callApi = context.telegram.callApi.bind(context.telegram);
      context.telegram.callApi = (...args) => callApi(...args).catch(() => callApi(...args));
      return context.reply("hello");
    });
    await send("hi");
    expect(sends(events)).toMatchObject([{ ok: false, reason: "server_error" }, { ok: true }]);
  });

  it("count once through a client that replaces the bot's, and that every context shares", async () => {
    const { bot, telegram, send, events, Telegram } = await setUp(instrument);
    bot.telegram = new Telegram(telegram.token, { apiRoot: telegram.apiRoot });
    bot.context.telegram = bot.telegram;
    bot.use((context) => context.reply("hello"));
    await send("one");
    await send("two");
    expect(sends(events).map(({ updateId }) => updateId)).toEqual(
      events.of("update.stop").map(({ updateId }) => updateId),
    );
  });

  it("reach a callApi that is put on the class later", async () => {
    const { bot, Telegram } = await setUp(instrument);
    Telegram.prototype.callApi = async () => "mocked";
    expect(await bot.telegram.sendMessage(1, "hello")).toBe("mocked");
  });

  it("do not take the user's own getMe for the bot's start-up", async () => {
    const { bot, events } = await setUp(instrument);
    await bot.telegram.getMe();
    expect(events.all.map(({ name }) => name)).toEqual(["request.start", "request.stop"]);
  });
});

it("takes a bot with no token, which fails as it would have", async () => {
  const { Telegraf, telegram } = await setUp(instrument);
  const bot = instrument(new Telegraf(undefined, { telegram: { apiRoot: telegram.apiRoot } }));
  await expect(bot.launch()).rejects.toThrow("Bot Token is required");
});

it.each([
  ["handleError", (bot) => delete bot.handleError, ["getMe", "sendMessage"]],
  [
    "callApi",
    (bot) => {
      const client = Object.getPrototypeOf(bot.telegram);
      const { callApi } = client;
      client.callApi = undefined;
      client.getMe = function () {
        return callApi.call(this, "getMe", {});
      };
      client.sendMessage = function (chat_id, text) {
        return callApi.call(this, "sendMessage", { chat_id, text });
      };
    },
    [],
  ],
])("runs on a version with no %s, and warns once", async (seam, remove, requests) => {
  const { bot, send, events, replies } = await setUp((bot) => {
    remove(bot);
    return instrument(bot);
  });
  bot.start((context) => context.reply("hello"));
  expect(await send("/start")).toEqual(["handler command:start"]);
  expect(replies()).toEqual(["hello"]);
  expect(events.of("request.stop").map(({ method }) => method)).toEqual(requests);
  expect(events.of("warning")).toMatchObject([
    { code: "missing_seam", message: expect.stringContaining(seam) },
  ]);
});
