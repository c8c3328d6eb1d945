import { once } from "node:events";
import { instrument } from "gramscope";
import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { gate } from "../../support/changes.js";
import { serve } from "../../support/receiver.js";
import { freePort, LINES, setUp, setUpBot, shortPolls } from "./support.js";

describe.each(LINES)("%s", (line) => {
  test("a bot that polls from its constructor has a whole run", async () => {
    const { telegram, events, create } = await setUp(line);
    const pushed = telegram.pushUpdate(updates.text("hi"));
    const bot = instrument(create({ polling: shortPolls(true) }));
    bot.on("message", () => {});
    expect(await pushed).toMatchObject({ via: "polling", handler: "on:message" });
    await events.waitFor("polling.start");
    await bot.stopPolling();

    expect(events.of("updates.init.stop")).toMatchObject([{ method: "polling" }]);
    expect(events.of("health").map(({ state }) => state)).toEqual(["starting", "ready", "stopped"]);
    // The constructor of 0.6x has sent its first poll before it returns.
    const unseen = line === "ntba-0" ? 1 : 0;
    expect(events.of("request.stop")).toHaveLength(telegram.calls.length - unseen);
    expect(events.of("polling.stop")).toHaveLength(telegram.calls.length - unseen);
  });

  test("an update from the poll that a stop waits for begins no other run", async () => {
    const { telegram, events, bot } = await setUpBot(line, {
      polling: { ...shortPolls(), params: { timeout: 60 } },
    });
    bot.startPolling();
    await telegram.waitForCall("getUpdates");
    const stopped = bot.stopPolling();
    await telegram.pushUpdate(updates.text("hi"), { wait: false });
    await stopped;

    expect(events.of("update.stop")).toMatchObject([{ via: "polling" }]);
    expect(events.of("health").map(({ state }) => state)).toEqual(["starting", "ready", "stopped"]);
  });

  test("a conflict costs a cycle, and the loop goes on", async () => {
    const { telegram, events, bot } = await setUpBot(line, { polling: shortPolls() });
    telegram.expect(
      "getUpdates",
      telegramError(409, "Conflict: can't use getUpdates method while webhook is active"),
    );
    bot.startPolling();
    await telegram.pushUpdate(updates.text("hi"));

    expect(events.of("polling.exception")).toMatchObject([{ reason: "conflict" }]);
    expect(events.of("request.stop")[1]).toMatchObject({
      method: line === "ntba-0" ? "setWebhook" : "deleteWebhook",
    });
    expect(events.of("updates.shutdown")).toEqual([]);
  });

  test("the call that skips a failed update is no cycle, and polling_error gets the error", async () => {
    const { telegram, events, bot } = await setUpBot(line, { polling: shortPolls(), badRejection: true });
    const error = new Error("boom");
    const reported = gate<unknown>();
    bot.on("polling_error", reported.open);
    bot.on("message", () => {
      throw error;
    });
    bot.startPolling();
    await telegram.pushUpdate(updates.text("hi"), { wait: false });
    expect(await reported.opened).toBe(error);
    await bot.stopPolling();

    expect(events.of("request.stop").filter(({ parent }) => !parent)).toMatchObject([
      { payload: { limit: 1 } },
    ]);
    expect(events.of("handler.exception")).toHaveLength(1);
    expect(events.of("polling.exception")).toEqual([]);
  });

  test.each([true, false])("the built-in webhook server is a run (autoOpen: %s)", async (autoOpen) => {
    const port = await freePort();
    const { telegram, events, bot } = await setUpBot(line, {
      webHook: { host: "127.0.0.1", port, autoOpen },
    });
    if (!autoOpen) await bot.openWebHook();
    await events.waitFor("health", { state: "ready" });
    telegram.setWebhook(`http://127.0.0.1:${port}/bot${telegram.token}`);
    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "webhook" });
    await bot.closeWebHook();

    expect(events.of("updates.init.stop")).toMatchObject([{ method: "webhook" }]);
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "stopped" }]);
  });

  test("a port that is taken fails the start", async () => {
    const { port } = await serve(() => {});
    const { events, bot } = await setUpBot(line, { webHook: { host: "127.0.0.1", port, autoOpen: false } });
    bot.openWebHook().catch(() => {});
    // The oldest releases leave the error to the server's own listeners.
    const [error] = await once(bot._webHook._server ?? bot._webHook._webServer, "error");
    expect(error.code).toBe("EADDRINUSE");
    expect(events.of("updates.init.exception")).toMatchObject([{ method: "webhook", error }]);
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "error" }]);
  });

  test("setWebhook makes a bot behind the user's own server ready, and its secret is masked", async () => {
    const { telegram, events, bot } = await setUpBot(line);
    await (bot.setWebhook ?? bot.setWebHook).call(bot, telegram.apiRoot, { secret_token: "hush-hush-hush" });
    expect(events.of("health").at(-1)).toMatchObject({ state: "ready" });

    bot.on("message", () => {
      throw new Error("Expected hush-hush-hush");
    });
    expect(() => bot.processUpdate(updates.text("hi"))).toThrow("hush");
    expect(events.of("update.exception")).toMatchObject([
      { via: "webhook", errorMessage: expect.not.stringContaining("hush") },
    ]);
  });

  test("the probe asks for the webhook's state", async () => {
    const { events, bot } = await setUpBot(line);
    instrument(bot, { probeWebhook: true });
    expect(await events.waitFor("webhook.info")).toMatchObject({ registered: false, pendingUpdates: 0 });
    instrument(bot, { probeWebhook: false });
  });

  test("the signal that the probe passes ends a call that is never answered", async () => {
    const { telegram, events, bot } = await setUpBot(line);
    const probe = new AbortController();
    telegram.stub("getWebhookInfo", faults.hang());
    const asked = bot._request("getWebhookInfo", { form: {}, signal: probe.signal });
    await telegram.waitForCall("getWebhookInfo");
    probe.abort();
    await expect(asked).rejects.toMatchObject({ code: "EFATAL" });
    expect(events.of("request.exception")).toMatchObject([{ reason: "aborted" }]);
  });
});

describe("ntba-0", () => {
  test("a call can still be cancelled", async () => {
    const { telegram, events, bot } = await setUpBot("ntba-0");
    telegram.stub("sendMessage", faults.hang());
    const sent = bot.sendMessage(1, "hi").tap(() => {});
    await telegram.waitForCall("sendMessage");
    sent.cancel();
    expect(await events.waitFor("request.exception")).toMatchObject({ reason: "aborted" });
  });

  test("a stop with cancel cuts the poll short, and the loop that the framework resumes is a new run", async () => {
    const { telegram, events, bot } = await setUpBot("ntba-0", { polling: shortPolls() });
    telegram.expect("getUpdates", faults.hang());
    bot.startPolling();
    await telegram.waitForCall("getUpdates");
    await bot.stopPolling({ cancel: true });

    expect(await events.waitFor("request.stop")).toMatchObject({ ok: true, aborted: true });
    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "polling" });
    expect(events.of("health").map(({ state }) => state)).toEqual([
      "starting",
      "ready",
      "stopped",
      "starting",
      "ready",
    ]);
    expect(events.of("polling.exception")).toEqual([]);
  });
});

describe("ntba-1", () => {
  test("each retry after a 429 is a request of its own", async () => {
    const { telegram, events, bot } = await setUpBot("ntba-1");
    telegram.expect("sendMessage", floodWait(1));
    expect(await bot.sendMessage(1, "hi")).toMatchObject({ text: "hi" });
    expect(events.of("request.stop")).toMatchObject([
      { reason: "rate_limited", retryAfter: 1 },
      { ok: true, payload: { text: "hi" } },
    ]);
  });

  test("a stop with cancel ends the run once, and waits for the poll as it did", async () => {
    const { telegram, events, bot } = await setUpBot("ntba-1", { polling: shortPolls() });
    await bot.startPolling();
    await telegram.waitForCall("getUpdates");
    await bot.stopPolling({ cancel: true });
    expect(events.of("request.stop")).toHaveLength(telegram.calls.length);
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "stopped" }]);
  });
});
