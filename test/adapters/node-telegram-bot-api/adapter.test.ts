import { instrument, named } from "gramscope";
import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { loadFramework } from "../../conformance/driver.js";
import { gate } from "../../support/changes.js";
import { serve } from "../../support/receiver.js";
import { fakeTelegram, recorded } from "../../support/telegram.js";

const { Bot, InputFile, NetworkError, ParseError, compose, longPoll, nodeFrameworkWebhook } =
  loadFramework("node-telegram-bot-api");

async function setUp(options = {}) {
  const telegram = await fakeTelegram();
  const events = recorded(telegram);
  const bot = new Bot(telegram.token, { apiRoot: telegram.apiRoot, retryBackoffMs: 1, ...options });
  telegram.beforeClose(() => bot.stop());
  const send = (signal?) => bot.api.sendMessage({ chat_id: 1, text: "hi" }, signal);
  return { telegram, events, bot, send };
}

describe("requests", () => {
  test("each built-in retry is a request of its own", async () => {
    const { telegram, events, bot, send } = await setUp({ maxRetries: 3 });
    instrument(bot);
    telegram.expect("sendMessage", faults.reset());
    telegram.expect("sendMessage", telegramError(502, "Bad Gateway"));
    telegram.expect("sendMessage", floodWait(1));

    expect(await send()).toMatchObject({ text: "hi" });
    expect(telegram.calls).toHaveLength(4);
    expect(events.all.filter(({ name }) => name !== "request.start")).toMatchObject([
      { name: "request.exception", reason: "network" },
      { name: "request.stop", ok: false, reason: "server_error" },
      { name: "request.stop", ok: false, reason: "rate_limited", retryAfter: 1 },
      { name: "request.stop", ok: true, payload: { chat_id: 1, text: "hi" } },
      { name: "warning", code: "reply_repeated", level: "info" },
    ]);
  });

  test.each([
    ["a dropped connection", faults.reset(), NetworkError],
    ["a body that is not JSON", faults.nonJson(), ParseError],
  ])("after %s the handler gets the framework's error, and is not its origin", async (_, fault, type) => {
    const { telegram, events, bot } = await setUp({ maxRetries: 0 });
    const caught = gate<unknown>();
    instrument(bot)
      .on("message", (context) => context.reply("hi"))
      .catch(caught.open);
    telegram.stub("sendMessage", fault);
    await bot.handleUpdate(updates.text("hi"));

    expect(await caught.opened).toBeInstanceOf(type);
    expect(events.of("request.exception")).toMatchObject([{ reason: "network", origin: true }]);
    expect(events.of("handler.exception")).toMatchObject([{ origin: false, culprit: true }]);
  });

  test("a call that was aborted before it was sent has no event", async () => {
    const { events, bot, send } = await setUp();
    instrument(bot);
    await expect(send(AbortSignal.abort())).rejects.toMatchObject({ name: "AbortError" });
    expect(events.all).toEqual([]);
  });

  test("a streamed upload arrives whole", async () => {
    const { telegram, events, bot } = await setUp();
    const document = new InputFile(new Blob(["content"]).stream(), { filename: "a.txt" });
    await instrument(bot).api.sendDocument({ chat_id: 1, document });

    expect(telegram.callsTo("sendDocument")).toMatchObject([{ document: { data: Buffer.from("content") } }]);
    expect(events.of("request.stop")).toMatchObject([{ method: "sendDocument", ok: true }]);
  });

  test("a custom fetch needs to give only what the framework reads", async () => {
    const fetch = async () => ({ status: 200, text: async () => '{"ok":true,"result":7}' });
    const { events, bot, send } = await setUp({ fetch });
    instrument(bot);
    expect(await send()).toBe(7);
    expect(events.of("request.stop")).toMatchObject([{ ok: true, result: 7 }]);
  });
});

describe("polling", () => {
  test("each retry of a poll is a cycle, and the update belongs to the last", async () => {
    const { telegram, events, bot } = await setUp();
    telegram.expect("getUpdates", faults.reset());
    const pushed = telegram.pushUpdate(updates.text("hi"));
    instrument(bot).startPolling();

    expect(await pushed).toMatchObject({ via: "polling", outcome: "unhandled" });
    const cycle = await events.waitFor("polling.stop", { updatesCount: 1 });
    expect(events.of("polling.exception")).toMatchObject([{ reason: "network" }]);
    expect(events.of("update.stop")[0].parent.id).toBe(cycle.id);
  });

  test("a second start is refused as before, and leaves the run alone", async () => {
    const { events, bot } = await setUp();
    instrument(bot).startPolling();
    await expect(bot.startPolling()).rejects.toThrow("already running");
    expect(events.of("updates.init.start")).toHaveLength(1);
    expect(events.of("bot.shutdown")).toEqual([]);
  });

  test("a custom source has its polls, and a stop ends the run while it still waits", async () => {
    const { telegram, events, bot } = await setUp();
    const source = new AbortController();
    const polling = instrument(bot).startPolling(longPoll(bot.api, {}, source.signal));
    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "polling" });

    bot.stop();
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "stopped" }]);
    source.abort();
    await polling;
    expect(events.of("bot.shutdown")).toHaveLength(1);
    expect(events.of("polling.exception")).toEqual([]);
  });

  test("an update that is handed in while a polled one runs is not put down to the poll", async () => {
    const { telegram, events, bot } = await setUp();
    instrument(bot).hears("outer", () => bot.handleUpdate(updates.text("inner")));
    bot.startPolling();
    await telegram.pushUpdate(updates.text("outer"));
    expect(events.of("update.start").map(({ via }) => via)).toEqual(["polling", "manual"]);
  });

  test("a loop that began before instrument() is followed to its death", async () => {
    const { telegram, events, bot } = await setUp();
    const polling = bot.startPolling().catch((error) => error);
    await telegram.waitForCall("getUpdates");
    instrument(bot);
    await events.waitFor("health", { state: "ready" });

    telegram.stub("getUpdates", telegramError(401, "Unauthorized"));
    await telegram.pushUpdate(updates.text("hi"));
    const shutdown = await events.waitFor("bot.shutdown", { reason: "unauthorized" });
    expect(shutdown.error).toBe(await polling);
  });
});

describe("webhooks", () => {
  test("setWebhook makes the bot ready, and fastAck does not cut the update short", async () => {
    const { telegram, events, bot } = await setUp();
    const held = gate();
    instrument(bot).on("message", () => held.opened);
    const { url } = await serve(nodeFrameworkWebhook(bot, { secretToken: "hush", fastAck: true }));
    await bot.api.setWebhook({ url, secret_token: "hush" });
    expect(events.of("updates.init.stop")).toMatchObject([{ method: "webhook" }]);
    expect(events.of("health").at(-1)).toMatchObject({ state: "ready" });

    const body = JSON.stringify(updates.text("hi"));
    const headers = { "x-telegram-bot-api-secret-token": "hush" };
    expect((await fetch(url, { method: "POST", body, headers })).status).toBe(200);
    expect(events.of("update.stop")).toEqual([]);
    held.open();
    expect(await events.waitFor("update.stop")).toMatchObject({ via: "webhook", handler: "on:message" });
    telegram.verify();
  });

  test("a refused setWebhook begins no run", async () => {
    const { telegram, events, bot } = await setUp();
    telegram.stub("setWebhook", telegramError(400, "Bad Request: bad webhook"));
    await expect(instrument(bot).api.setWebhook({ url: telegram.apiRoot })).rejects.toThrow("bad webhook");
    expect(events.of("health")).toEqual([]);
  });

  test("the probe asks for the webhook's state", async () => {
    const { events, bot } = await setUp();
    instrument(bot, { probeWebhook: true });
    expect(await events.waitFor("webhook.info")).toMatchObject({ registered: false, pendingUpdates: 0 });
    instrument(bot, { probeWebhook: false });
  });
});

describe("names", () => {
  const end = () => {};
  const auth = (_, next) => next();

  test.each([
    ["command:help|ayuda", (bot) => bot.command(["help", "ayuda"], end)],
    ["hears:/help|/^hi/", (bot) => bot.hears(["/help", /^hi/], end)],
    ["on:message|poll", (bot) => bot.on(["message", "poll"], end)],
    ["support", (bot) => bot.command("help", named("support", end))],
  ])("%s", async (name, register) => {
    const { events, bot } = await setUp();
    register(instrument(bot));
    await bot.handleUpdate(updates.command("help"));
    expect(events.of("handler.stop")).toMatchObject([{ handler: name }]);
    expect(events.of("middleware.start")).toEqual([]);
  });

  test("all but the last of a trigger's functions are middleware", async () => {
    const { events, bot } = await setUp();
    instrument(bot).command("help", auth, end);
    await bot.handleUpdate(updates.command("help"));
    expect(events.of("middleware.stop")).toMatchObject([{ middleware: "auth", halted: false }]);
  });

  test("compose() is one middleware, and an update that ends in it was handled", async () => {
    const { events, bot } = await setUp();
    instrument(bot).use(compose([auth, end]));
    await bot.handleUpdate(updates.text("hi"));
    expect(events.of("middleware.stop")).toMatchObject([
      { middleware: expect.stringMatching(/^adapter\.test\.ts:\d+$/) },
    ]);
    expect(events.of("update.stop")).toMatchObject([{ outcome: "handled" }]);
  });

  test("a trigger that is registered during an update runs for it, and is not named by its text", async () => {
    const { events, bot } = await setUp();
    instrument(bot).use((context, next) => {
      bot.hears(context.message.text, end);
      return next();
    });
    await bot.handleUpdate(updates.text("private words"));
    expect(events.of("update.stop")).toMatchObject([{ outcome: "handled", handler: "hears:end" }]);
  });
});

describe("a missing seam costs only its events, and one warning", () => {
  /** Keeps the real client out of the adapter's sight. */
  function hideTransport(bot) {
    const { api } = bot;
    bot.api = { sendMessage: (params) => api.sendMessage(params) };
  }

  function hideChain(bot) {
    const list = [];
    bot.middleware = new Proxy(
      {},
      { get: (_, key) => (key === "push" ? (...added) => list.push(...added) : list[key]) },
    );
  }

  test.each([
    ["transport", hideTransport, { requests: 0, updates: 2 }],
    ["middleware", hideChain, { requests: 2, updates: 0 }],
  ])("%s", async (seam, hide, counts) => {
    const { telegram, bot } = await setUp();
    hide(bot);
    const name = `${telegram.botId}-${seam}`;
    const events = recorded({ botId: name });
    instrument(bot, { name }).on("message", (context) => context.reply("hi"));
    await bot.startPolling([]);
    await bot.handleUpdate(updates.text("one"));
    await bot.handleUpdate(updates.text("two"));

    expect(telegram.callsTo("sendMessage")).toHaveLength(2);
    expect(events.of("warning")).toMatchObject([
      { code: "missing_seam", message: expect.stringContaining(seam) },
    ]);
    expect({ requests: events.of("request.stop").length, updates: events.of("update.stop").length }).toEqual(
      counts,
    );
  });
});
