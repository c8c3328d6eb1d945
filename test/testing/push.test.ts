import { Bot, webhookCallback } from "grammy";
import { channels, instrument } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, test, vi } from "vitest";
import { gate } from "../support/changes.js";
import { serve } from "../support/receiver.js";
import { fakeTelegram, recorded } from "../support/telegram.js";
import { observedBot, plainBot } from "./support.js";

const texts = (telegram) => telegram.callsTo("sendMessage").map(({ text }) => text);

async function replyTwice(context) {
  await context.reply("one");
  await context.reply("two");
}

describe("pushUpdate resolves", () => {
  test("to the update's end, once its handler is done", async () => {
    const telegram = await fakeTelegram();
    const bot = observedBot(telegram);
    bot.command("start", replyTwice);
    bot.start();

    const end = await telegram.pushUpdate(updates.command("start"));
    expect(end).toMatchObject({ outcome: "handled", handler: "command:start" });
    expect(texts(telegram)).toEqual(["one", "two"]);
    expect(channels.update.hasSubscribers).toBe(false);
  });

  test("after the bot's error handler too", async () => {
    const telegram = await fakeTelegram();
    const bot = observedBot(telegram);
    bot.on("message", () => Promise.reject(new RangeError("boom")));
    bot.catch(({ ctx }) => replyTwice(ctx));
    bot.start();

    const sentBy = (text) => telegram.pushUpdate(updates.text(text)).then(() => texts(telegram).length);
    expect(await Promise.all([sentBy("in"), sentBy("one poll")])).toEqual([2, 4]);
    expect(await telegram.pushUpdate(updates.text("alone"))).toMatchObject({ errorType: "RangeError" });
    expect(texts(telegram)).toHaveLength(6);
  });

  test("when the error ends the polling", async () => {
    const telegram = await fakeTelegram();
    const bot = observedBot(telegram);
    bot.on("message", () => Promise.reject(new Error("boom")));
    bot.catch((error) => Promise.reject(error));
    const polling = bot.start().catch(() => "died");

    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ outcome: "error" });
    expect(await polling).toBe("died");
  });

  test("to each its own end, for one update pushed twice", async () => {
    const telegram = await fakeTelegram();
    observedBot(telegram).start();
    const update = updates.text("hi");
    const ends = await Promise.all([telegram.pushUpdate(update), telegram.pushUpdate(update)]);
    expect(ends.map(({ duplicate }) => duplicate)).toEqual([false, true]);
  });

  test("for a webhook that answers before its handler is done", async () => {
    const telegram = await fakeTelegram();
    const bot = observedBot(telegram);
    const answered = gate();
    bot.on("message", (context) => answered.opened.then(() => replyTwice(context)));
    const callback = webhookCallback(bot, "http", { onTimeout: "return", timeoutMilliseconds: 1 });
    const { url } = await serve((request, response) => callback(request, response).then(answered.open));
    telegram.setWebhook(url);

    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "webhook" });
    expect(texts(telegram)).toEqual(["one", "two"]);
  });

  test("for a bot that is not instrumented, once it has confirmed the update, whoever had its token before", async () => {
    const telegram = await fakeTelegram();
    const earlier = observedBot(telegram);
    const stopped = earlier.start();
    await telegram.waitForCall("getUpdates");
    await Promise.all([earlier.stop(), stopped]);
    const bot = plainBot(telegram);
    bot.on("message", replyTwice);
    bot.start();
    expect(await telegram.pushUpdate(updates.text("hi"))).toBeUndefined();
    expect(texts(telegram)).toEqual(["one", "two"]);
  });
});

describe("a push that is not handled says why", () => {
  const push = (telegram, update = updates.text("hi")) => telegram.pushUpdate(update, { timeout: 1 });

  test("the bot was never started, even under fake timers", async () => {
    const telegram = await fakeTelegram();
    vi.useFakeTimers();
    const pushed = push(telegram, updates.text("hi", { update_id: 4 })).finally(() => vi.useRealTimers());
    await expect(pushed).rejects.toThrow("Update 4 was not handled within 1 ms: the bot has made no call.");
  });

  test("it has another token", async () => {
    const telegram = await fakeTelegram();
    const bot = new Bot("1:other", { client: { apiRoot: telegram.apiRoot } });
    await expect(bot.init()).rejects.toThrow("401");
    await expect(push(telegram)).rejects.toThrow("the bot uses another token");
  });

  test("it does not poll", async () => {
    const telegram = await fakeTelegram();
    await observedBot(telegram).init();
    await expect(push(telegram)).rejects.toThrow("neither polled nor set a webhook");
  });

  test("it does not ask for that kind", async () => {
    const telegram = await fakeTelegram();
    observedBot(telegram).start({ allowed_updates: ["message"] });
    await expect(telegram.pushUpdate(updates.inlineQuery("hi"))).rejects.toThrow(
      'allowed_updates does not list "inline_query"',
    );
  });

  test("it drops pending updates", async () => {
    const telegram = await fakeTelegram();
    const pushed = telegram.pushUpdate(updates.text("hi"));
    observedBot(telegram).start({ drop_pending_updates: true });
    await expect(pushed).rejects.toThrow("drop_pending_updates");
    await telegram.waitForCall("getUpdates");
  });

  test("a handler is stuck, and holds up the next", async () => {
    const telegram = await fakeTelegram();
    const events = recorded(telegram);
    const bot = instrument(plainBot(telegram));
    bot.command("stuck", () => new Promise(() => {}));
    bot.start();
    const stuck = telegram.pushUpdate(updates.command("stuck")).catch(({ message }) => message);
    await events.waitFor("handler.start");

    await expect(push(telegram)).rejects.toThrow("stuck in an earlier update");
    await telegram.close();
    expect(await stuck).toContain('the server was closed, and it is still running, in "command:stuck"');
    await expect(push(telegram)).rejects.toThrow("the server is closed");
  });
});
