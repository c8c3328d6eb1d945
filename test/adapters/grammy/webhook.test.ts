import { InputFile, webhookCallback } from "grammy";
import { health, instrument, redact } from "gramscope";
import { telegramError, updates } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { gate } from "../../support/changes.js";
import { culprits, rejection, sends, serveWebhook, setUp, states, story } from "./support.js";

const replying = { client: { canUseWebhookReply: (method) => method !== "sendChatAction" } };

describe("webhookCallback", () => {
  it("makes the bot ready before its first update, and is one run", async () => {
    const rig = await setUp();
    const { bot, telegram, events } = rig;
    await serveWebhook(rig);
    webhookCallback(bot, "http");
    expect(health(telegram.botId)).toEqual({ state: "ready" });

    await Promise.all([telegram.pushUpdate(updates.text("one")), telegram.pushUpdate(updates.text("two"))]);
    expect(events.of("update.stop")).toMatchObject([{ via: "webhook" }, { via: "webhook" }]);
    expect(story(events)).toEqual(["updates.init.stop webhook", "bot.init.stop"]);
    expect(states(events)).toEqual(["starting", "ready"]);
    expect(() => bot.start()).toThrow("You already started the bot via webhooks");
  });

  it("is noticed when it came before instrument()", async () => {
    const { bot, events } = await setUp({ before: (bot) => webhookCallback(bot, "http") });
    await events.waitFor("updates.init.stop", { method: "webhook" });
    expect(() => bot.start()).toThrow("You already started the bot via webhooks");
  });

  it("marks the one call that travels in the response", async () => {
    const rig = await setUp(replying);
    const { bot, telegram, events } = rig;
    bot.on("message", async (context) => {
      await context.replyWithChatAction("typing");
      await context.replyWithDocument(new InputFile(Buffer.from("uploads cannot")));
      await bot.api.sendMessage(1, "nor can bot.api");
      await Promise.all([context.reply("in the response"), context.reply("on its own")]);
    });
    await serveWebhook(rig);
    const { updateId } = await telegram.pushUpdate(updates.text("hi"));

    const requests = events.of("request.stop").filter((event) => event.updateId === updateId);
    const inResponse = ({ webhookReply }) => webhookReply;
    expect(requests).toHaveLength(5);
    expect(requests.filter(inResponse)).toMatchObject([{ ok: true, payload: { text: "in the response" } }]);
    expect(telegram.calls.filter(inResponse)).toMatchObject([{ body: { text: "in the response" } }]);
    expect(events.of("request.stop")).toHaveLength(telegram.calls.length);
  });

  it("marks it too when a transformer has held it back", async () => {
    const rig = await setUp(replying);
    rig.bot.api.config.use(async (previous, ...call) => previous(...(await call)));
    rig.bot.on("message", (context) => context.reply("hello"));
    await serveWebhook(rig);
    await rig.telegram.pushUpdate(updates.text("hi"));
    expect(sends(rig.events)).toMatchObject([{ webhookReply: true }]);
  });

  it("has no update for a wrong secret token, and masks the one that setWebhook registers", async () => {
    const rig = await setUp();
    const { bot, telegram, events } = rig;
    const secretToken = "only-telegram-knows";
    const { url } = await serveWebhook(rig, { secretToken });
    telegram.setWebhook(url, "a-guess");
    await expect(telegram.pushUpdate(updates.text("hi"))).rejects.toThrow("401");
    expect(events.of("update.start")).toEqual([]);

    await bot.api.setWebhook(url, { secret_token: secretToken });
    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "webhook" });
    expect(redact(`header: ${secretToken}`)).toBe("header: [REDACTED]");
  });

  it.each(["throw", "return"])(
    "records the true duration of a handler past onTimeout: %s",
    async (onTimeout) => {
      const rig = await setUp();
      const { bot, telegram, events } = rig;
      const release = gate();
      bot.on("message", () => release.opened);
      const { url, failures } = await serveWebhook(rig, { onTimeout, timeoutMilliseconds: 20 });
      const body = JSON.stringify(updates.text("hi"));
      const response = await fetch(url, { method: "POST", body });
      const answeredAt = performance.now();
      expect([response.status, failures.length]).toEqual(onTimeout === "throw" ? [500, 1] : [200, 0]);
      expect(events.of("update.stop")).toEqual([]);

      release.open();
      const update = await events.waitFor("update.stop", { outcome: "handled", handler: "on:message" });
      expect(update.startedAt + update.duration).toBeGreaterThanOrEqual(answeredAt);
      expect(events.of("update.exception")).toEqual([]);
      expect(health(telegram.botId)).toEqual({ state: "ready" });
    },
  );

  it("rejects with grammY's own error, and the bot stays ready", async () => {
    const rig = await setUp();
    const error = new Error("boom");
    rig.bot.on("message", () => Promise.reject(error));
    const { failures } = await serveWebhook(rig);
    expect(await rig.telegram.pushUpdate(updates.text("hi"))).toMatchObject({ outcome: "error" });
    expect(failures).toMatchObject([{ name: "BotError" }]);
    expect(failures[0].error).toBe(error);
    expect(culprits(rig.events)).toEqual(["handler.exception"]);
    expect(states(rig.events).at(-1)).toBe("ready");
  });

  it("stops the bot when init is refused, until an update gets through", async () => {
    const rig = await setUp();
    const { telegram, events } = rig;
    await serveWebhook(rig);
    telegram.expect("getMe", telegramError(401, "Unauthorized"));
    await rejection(telegram.pushUpdate(updates.text("hi")));
    expect(health(telegram.botId)).toEqual({ state: "stopped", cause: "unauthorized" });
    expect(culprits(events)).toEqual(["bot.init.exception"]);

    await telegram.pushUpdate(updates.text("hi"));
    expect(health(telegram.botId)).toEqual({ state: "ready" });
  });
});

describe("probeWebhook", () => {
  it("asks through the bot's client, and tells the backlog and the last error", async () => {
    const rig = await setUp({ options: { probeWebhook: 10 } });
    const { bot, telegram, events } = rig;
    bot.on("message", () => Promise.reject(new Error("boom")));
    await serveWebhook(rig);
    await telegram.pushUpdate(updates.text("hi"));

    const info = await events.waitFor(
      "webhook.info",
      ({ lastErrorMessage }) => lastErrorMessage !== undefined,
    );
    expect(info).toMatchObject({ registered: true, pendingUpdates: 1 });
    expect(info.lastErrorMessage).toContain("500");
    expect(await events.waitFor("request.stop", { method: "getWebhookInfo" })).not.toHaveProperty("updateId");
    instrument(bot, { probeWebhook: false });
  });
});
