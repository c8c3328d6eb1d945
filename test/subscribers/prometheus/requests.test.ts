import { autoRetry } from "@grammyjs/auto-retry";
import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { meteredBot } from "./grammy.js";

test("calls are counted and timed by method, and equal those that Telegram received", async () => {
  const { bot, telegram, events, poll, scrape } = await meteredBot();
  bot.command("start", async (ctx) => {
    await ctx.replyWithChatAction("typing");
    await ctx.reply("Hello");
  });
  await poll();
  await telegram.pushUpdate(updates.command("start"));
  await bot.api.sendMessage(1, "Outside any update");
  await telegram.waitForCall("getUpdates", ({ offset }) => offset > 1);
  await bot.stop();
  await events.waitFor("request.stop", { aborted: true });

  const { raised, value } = await scrape();
  const timed = {
    "method=getMe": 1,
    "method=deleteWebhook": 1,
    "method=sendChatAction": 1,
    "method=sendMessage": 2,
  };
  expect(raised("requests_total")).toEqual({
    ...timed,
    "method=getUpdates": telegram.callsTo("getUpdates").length,
  });
  expect(raised("request_duration_seconds_count")).toEqual(timed);
  expect(value("request_duration_seconds_count", { method: "getUpdates" })).toBeUndefined();
  expect(value("request_duration_seconds_sum", { method: "getMe" })).toBe(
    events.of("request.stop").find(({ method }) => method === "getMe").duration / 1000,
  );
  // The poll that the stop cut short is no failure.
  expect([value("request_errors_total"), value("polling_errors_total")]).toEqual([0, 0]);
});

test.each([
  ["code=403 reason=blocked", telegramError(403, "Forbidden: bot was blocked by the user")],
  ["code=400 reason=not_modified", telegramError(400, "Bad Request: message is not modified")],
  ["code=400 reason=other", telegramError(400, "Bad Request: something new")],
  ["code=401 reason=unauthorized", telegramError(401, "Unauthorized")],
  ["code=502 reason=server_error", telegramError(502, "Bad Gateway")],
  ["code=none reason=network", faults.reset()],
  ["code=200 reason=network", faults.nonJson()],
])("a failed call counts once, as %s", async (labels, reply) => {
  const { bot, telegram, registry, scrape } = await meteredBot();
  telegram.stub("sendPhoto", reply);
  await expect(bot.api.sendPhoto(1, "file")).rejects.toThrow();

  const { raised } = await scrape();
  expect(raised("request_errors_total")).toEqual({ [`method=sendPhoto ${labels}`]: 1 });
  expect(raised("requests_total")).toEqual({ "method=sendPhoto": 1 });
  expect(raised("request_duration_seconds_count")).toEqual({ "method=sendPhoto": 1 });
  expect(raised("flood_wait_seconds_total")).toEqual({});
  expect(await registry.metrics()).not.toContain(telegram.token.split(":")[1]);
});

test.each(["before", "after"])(
  "a 429 and its retry are two calls, with auto-retry installed %s instrument()",
  async (when) => {
    const install = (bot) => bot.api.config.use(autoRetry());
    const { bot, telegram, poll, scrape } = await meteredBot(when === "before" ? { prepare: install } : {});
    if (when === "after") install(bot);
    bot.command("start", (ctx) => ctx.reply("Hello"));
    telegram.expect("sendMessage", floodWait(1));
    await poll();
    await telegram.pushUpdate(updates.command("start"));

    const { raised, value } = await scrape();
    expect(value("requests_total", { method: "sendMessage" })).toBe(2);
    expect(raised("request_errors_total")).toEqual({ "method=sendMessage code=429 reason=rate_limited": 1 });
    expect(raised("flood_wait_seconds_total")).toEqual({ "method=sendMessage": 1 });
    expect(raised("updates_total")).toEqual({ "type=message outcome=handled": 1 });
  },
);

test("flood waits add up, though the bot does not wait", async () => {
  const { bot, telegram, scrape } = await meteredBot();
  for (const seconds of [35, 7]) {
    telegram.expect("sendMessage", floodWait(seconds));
    await expect(bot.api.sendMessage(1, "Hello")).rejects.toThrow("429");
  }
  expect((await scrape()).raised("flood_wait_seconds_total")).toEqual({ "method=sendMessage": 42 });
});

test("a webhook reply is counted but not timed", async () => {
  const { bot, telegram, serveWebhook, scrape } = await meteredBot({
    client: { canUseWebhookReply: () => true },
  });
  bot.command("start", (ctx) => ctx.reply("Hello"));
  await serveWebhook();
  await telegram.pushUpdate(updates.command("start"));

  const { value } = await scrape();
  expect(value("requests_total", { method: "sendMessage" })).toBe(1);
  expect(value("request_duration_seconds_count", { method: "sendMessage" })).toBe(0);
});
