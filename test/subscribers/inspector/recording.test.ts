import { InputFile } from "grammy";
import { captureError, subscribe, warn } from "gramscope";
import { floodWait, telegramError, updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { publish } from "../../../src/core/events/publish.js";
import { gate, inspect, runningBot } from "./support.js";

const identity = (bot: string) => ({ bot, framework: "grammy", botId: undefined });

function shop(bot) {
  bot.use(async function guard(ctx, next) {
    if (!ctx.hasText("spam")) await next();
  });
  bot.on("message", (_ctx, next) => next());
  bot.command("say", (ctx) => ctx.reply(ctx.match));
  bot.command("try", (ctx) => ctx.reply("once").catch(() => ctx.reply("twice")));
  bot.command("fail", (ctx) => {
    throw new RangeError(`no stock for ${ctx.from.id}`, { cause: new Error("the shelf is empty") });
  });
  bot.command("capture", () => captureError(new TypeError("caught")));
}

test("an update has its facts and its spans, each under its parent", async () => {
  const { latest } = await inspect();
  const { telegram, name } = await runningBot(shop);
  telegram.expect("sendMessage", floodWait(3));
  const event = await telegram.pushUpdate(updates.command("try", { from: { id: 7 } }));

  const update = await latest();
  const { updateId, duration, firstReply, waited } = event;
  expect(update).toMatchObject({ updateId, duration, firstReply, waited, bot: name, chatId: 7, userId: 7 });
  expect(update).toMatchObject({ outcome: "handled", handler: "command:try", calls: 2, failedCalls: 1 });
  const parent = update.spans[2].id;
  expect(update.spans).toMatchObject([
    { kind: "middleware", name: "guard", selfDuration: expect.any(Number) },
    { kind: "handler", name: "on:message", passed: true },
    { kind: "handler", name: "command:try" },
    { name: "sendMessage", parent, failure: { errorCode: 429, reason: "rate_limited", retryAfter: 3 } },
    { name: "sendMessage", parent },
  ]);
});

test("the tables and charts count each run, call and failure once", async () => {
  const { ask } = await inspect();
  const { telegram, name } = await runningBot(shop);
  telegram.expect("sendMessage", telegramError(403, "Forbidden: bot was blocked by the user"));
  for (const [index, text] of ["/try", "/say hi", "/fail", "/fail", "/capture", "spam"].entries()) {
    await telegram.pushUpdate(updates.text(text, { from: { id: index + 1 } }));
  }

  const steps = (await ask("handlers")).map((row) => [row.name, [row.count, row.failures, row.diverted]]);
  expect(Object.fromEntries(steps)).toEqual({
    guard: [6, 0, 1],
    "on:message": [5, 0, 5],
    "command:try": [1, 0, 0],
    "command:say": [1, 0, 0],
    "command:fail": [2, 2, 0],
    "command:capture": [1, 1, 0],
  });
  expect((await ask("handlers")).find(({ name }) => name === "guard").place).toMatch(
    /^guard \(test\/subscribers\/inspector\/recording\.test\.ts:\d+\)$/,
  );
  const calls = Object.fromEntries((await ask("calls")).map((row) => [row.name, row]));
  expect(calls.sendMessage).toMatchObject({
    count: 3,
    failures: 1,
    reasons: { blocked: 1 },
    inUpdates: true,
  });
  expect(calls.getMe).toMatchObject({ count: 1, inUpdates: false });
  expect(await ask("errors")).toMatchObject([
    {
      count: 2,
      origin: "command:fail",
      place: expect.stringMatching(/^test\/subscribers\/inspector\/recording\.test\.ts:\d+$/),
      error: {
        chain: [{ type: "RangeError", message: "no stock for 4" }, { message: "the shelf is empty" }],
      },
    },
    { count: 1, origin: "command:capture", inUpdates: true, error: { chain: [{ type: "TypeError" }] } },
  ]);
  const charts = await ask("charts");
  const sums = ["updates", "failures", "failedCalls"].map((series) => charts[series].reduce((a, b) => a + b));
  expect(sums).toEqual([6, 3, 1]);
  expect((await ask("status")).bots).toContainEqual(
    expect.objectContaining({ bot: name, state: "ready", username: "test_bot", updates: 6, failures: 3 }),
  );
});

test("every filter finds its updates and no others", async () => {
  const { ask, rows } = await inspect({ includeContent: true });
  const [one, other] = [await runningBot(shop), await runningBot(shop)];
  await one.telegram.pushUpdate(updates.command('say "Tea" (green)', { update_id: 1, from: { id: 7 } }));
  await one.telegram.pushUpdate(updates.command("fail", { update_id: 2, from: { id: 7 }, chat: { id: -9 } }));
  await one.telegram.pushUpdate(updates.text("spam", { update_id: 3 }));
  await other.telegram.pushUpdate(updates.inlineQuery("x", { update_id: 4 }));
  const [{ id: fault }] = await ask("errors");
  const [, , { id: second }] = await rows();

  for (const [filter, ids] of [
    [{}, [4, 3, 2, 1]],
    [{ bot: other.name }, [4]],
    [{ outcome: "halted" }, [3]],
    [{ outcome: "failed" }, [2]],
    [{ handler: "command:say" }, [1]],
    [{ handler: "guard", user: 7 }, [2, 1]],
    [{ type: "inline_query" }, [4]],
    [{ chat: -9 }, [2]],
    [{ chat: "nonsense" }, []],
    [{ min: 0 }, [4, 3, 2, 1]],
    [{ min: 60_000 }, []],
    [{ method: "sendMessage" }, [1]],
    [{ fault }, [2]],
    [{ from: second }, [2, 1]],
    [{ q: '"tea" (GREEN' }, [1]],
    [{ q: "stock" }, [2]],
    [{ q: ".*" }, []],
    [{ limit: 2 }, [4, 3]],
  ]) {
    expect(
      (await rows(filter)).map((row) => row.updateId),
      JSON.stringify(filter),
    ).toEqual(ids);
  }
  expect([(await ask("updates", { limit: 3 })).more, (await ask("updates", { limit: 4 })).more]).toEqual([
    true,
    false,
  ]);
});

test("an update in progress shows where it is stuck, even past more spans than are kept", async () => {
  const { latest } = await inspect({ includeContent: true });
  const { telegram } = await runningBot((bot) => {
    bot.command("all", async (ctx) => {
      for (let sent = 0; sent < 205; sent++) await ctx.replyWithChatAction("typing");
      await ctx.reply("done");
    });
  });
  const { open, opened } = gate();
  telegram.stub("sendMessage", () => opened);
  const pushed = telegram.pushUpdate(updates.command("all"));
  await telegram.waitForCall("sendMessage");

  expect(await latest()).toMatchObject({ outcome: "running", stuckIn: ["command:all", "sendMessage"] });
  open();
  await pushed;
  const update = await latest();
  expect(update).toMatchObject({ outcome: "handled", stuckIn: [], calls: 206, omitted: 7 });
  expect(update.test).toEqual({ obstacle: expect.stringContaining("too large") });
});

test("a call that is made after the update's end joins it", async () => {
  const { latest } = await inspect();
  const { open, opened } = gate();
  let sent;
  const { telegram } = await runningBot((bot) => {
    bot.command("later", (ctx) => {
      sent = opened.then(() => ctx.reply("now"));
    });
  });
  await telegram.pushUpdate(updates.command("later"));
  open();
  await sent;
  expect((await latest()).spans.at(-1)).toMatchObject({ name: "sendMessage", late: true });
});

test("a step that does not wait for next makes the update incomplete", async () => {
  const { latest } = await inspect();
  const { opened } = gate();
  const { telegram } = await runningBot((bot) => {
    bot.use((_ctx, next) => void next());
    bot.on("message", () => opened);
  });
  await telegram.pushUpdate(updates.text("hi"));
  expect(await latest()).toMatchObject({ incomplete: true });
});

test("warnings are kept with their level, from the call on, before the server is up", async () => {
  const starting = inspect();
  warn(identity("early"), "too_early", "Mend it so.");
  warn(identity("early"), "too_early", "Mend it so.");
  warn(identity("early"), "by_the_way", "It may be meant.", { level: "info" });
  expect((await (await starting).ask("status")).warnings).toMatchObject([
    { bot: "early", code: "too_early", level: "warn", message: "Mend it so.", count: 2 },
    { code: "by_the_way", level: "info", count: 1 },
  ]);
});

test("an unanswered query marks its update and its handler", async () => {
  const { ask, latest } = await inspect();
  const { telegram, name } = await runningBot((bot) => bot.callbackQuery("buy", () => {}));
  const { updateId, handler } = await telegram.pushUpdate(updates.buttonPress("buy"));
  expect((await latest()).unanswered).toBeUndefined();

  publish("query.unanswered", identity(name), { type: "callback_query", updateId, handler });
  expect((await latest()).unanswered).toBe(true);
  expect(await ask("handlers")).toMatchObject([{ name: handler, unanswered: 1 }]);
});

test("errors outside updates are listed: a crash, a subscriber's, and what stopped a bot", async () => {
  const { ask } = await inspect();
  publish("crash", identity("dying"), { culprit: true }, { error: new SyntaxError("uncaught") });
  publish("crash", identity("dying"), { culprit: false }, { error: new Error("counted before") });
  const { telegram, name } = await runningBot(() => {});
  onTestFinished(subscribe({ name: "audit", "update.start": () => JSON.parse("{") }));
  telegram.stub("getUpdates", telegramError(409, "Conflict: terminated by other getUpdates request"));
  await telegram.pushUpdate(updates.text("hi"));

  const botOf = async () => (await ask("status")).bots.find(({ bot }) => bot === name);
  await expect.poll(botOf, { timeout: 20_000 }).toMatchObject({ state: "stopped", cause: "conflict" });
  expect((await botOf()).trouble).toContain("409");
  expect(await ask("errors")).toMatchObject([
    { origin: "process", crashed: true, inUpdates: false, count: 1 },
    { origin: "subscriber audit" },
    { origin: "shutdown" },
  ]);
  telegram.stub("getUpdates", []);
});

test("without includeContent, not even a search can tell what was said", async () => {
  const { latest, rows } = await inspect();
  const { telegram } = await runningBot(shop);
  await telegram.pushUpdate(updates.command("say zqWords", { from: { first_name: "zqName" } }));

  const update = await latest();
  expect(JSON.stringify(update)).not.toMatch(/zq/);
  expect(update.test).toBeUndefined();
  expect(await rows({ q: "zqWords" })).toEqual([]);
});

test("content is as it was at the time, with secrets masked and no file's bytes", async () => {
  const { latest } = await inspect({ includeContent: true });
  const { telegram } = await runningBot((bot) => {
    bot.on("message", async (ctx) => {
      ctx.msg.text = "changed";
      await ctx.replyWithPhoto(new InputFile(Buffer.from("bytes")), { caption: `/bot${bot.token}/x` });
      await ctx.api.raw.sendMessage({ chat_id: 1, text: "pay", provider_token: "284685063:TEST:abc" });
      await ctx.api.setWebhook("https://bot.example/hidden-path").catch(() => {});
      await ctx.reply("x".repeat(70_000));
    });
  });
  telegram.stub("setWebhook", true);
  await telegram.pushUpdate(updates.text("original"));

  const { content, preview, spans, test } = await latest();
  expect([JSON.parse(content).message.text, preview]).toEqual(["original", "original"]);
  expect(spans.slice(1).map(({ payload }) => payload && JSON.parse(payload))).toMatchObject([
    { photo: "[file]", caption: `/bot${telegram.botId}:[REDACTED]/x` },
    { provider_token: "[REDACTED]" },
    { url: "[REDACTED]" },
    undefined,
  ]);
  expect(test).toEqual({ obstacle: expect.stringContaining("too large") });
});
