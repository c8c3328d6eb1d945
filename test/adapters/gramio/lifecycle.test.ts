import { health, instrument } from "gramscope";
import { telegramError, updates } from "gramscope/testing";
import { expect, it } from "vitest";
import { gate } from "../../support/changes.js";
import { done, startBot } from "./support.js";

const methods = (list) => list.map(({ method }) => method);

it("is ready when start() resolves, and stays so when a second start() is refused", async () => {
  const { bot, telegram, events } = await startBot();
  const starts = await Promise.allSettled([bot.start(), bot.start()]);
  expect(starts.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  await expect(bot.start()).rejects.toThrow("Polling already started");
  expect(health(telegram.botId)).toEqual({ state: "ready" });
  expect(methods(events.of("updates.init.start"))).toEqual(["polling"]);
  expect(events.of("bot.shutdown")).toEqual([]);
});

it("drops pending updates as part of start-up, not as a polling cycle", async () => {
  const { bot, telegram, events } = await startBot();
  await bot.start({ dropPendingUpdates: true });
  await telegram.waitForCall("getUpdates", { timeout: 30 });
  const polls = events.of("request.start").filter(({ method }) => method === "getUpdates");
  expect(polls.map(({ parent }) => parent.span)).toEqual(["updates.init", "polling"]);
});

it("shuts down when the loop dies, and leaves its rejection as it was", async () => {
  const { bot, telegram, events } = await startBot();
  telegram.stub("getUpdates", telegramError(401, "Unauthorized"));
  bot.updates.isStarted = true;
  await expect(bot.updates.startFetchLoop({}, { dropPendingUpdates: true })).rejects.toMatchObject({
    code: 401,
  });
  expect(events.of("bot.shutdown")).toMatchObject([{ reason: "unauthorized" }]);
});

it("counts the conflict with a webhook that GramIO then deletes", async () => {
  const { bot, telegram, events } = await startBot();
  telegram.setWebhook(`${telegram.apiRoot}/hook`);
  await bot.start();
  await events.waitFor("request.stop", { method: "deleteWebhook" });
  expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "polling" });
  expect(events.of("polling.exception")).toMatchObject([{ reason: "conflict" }]);
});

it("changes from polling to a webhook without shutting down, and masks its secret", async () => {
  const { bot, telegram, events } = await startBot();
  bot.onError(done).on("message", () => Promise.reject(new Error("leaked hush-hush-hush")));
  await bot.start();
  await bot.start({ webhook: { url: `${telegram.apiRoot}/hook`, secret_token: "hush-hush-hush" } });
  await bot.updates.handleUpdate(updates.text("hi"));
  expect(methods(events.of("updates.init.stop"))).toEqual(["polling", "webhook"]);
  expect(events.of("bot.shutdown")).toEqual([]);
  expect(events.of("update.exception")[0].errorMessage).toMatch(/^leaked (?!.*hush)/);
});

it("fails start-up when the webhook is refused", async () => {
  const { bot, telegram, events } = await startBot();
  telegram.stub("setWebhook", telegramError(400, "Bad Request: bad webhook"));
  await expect(bot.start({ webhook: `${telegram.apiRoot}/hook` })).rejects.toMatchObject({ code: 400 });
  expect(events.of("updates.init.exception")).toMatchObject([{ errorType: "TelegramError" }]);
  expect(events.of("bot.shutdown")).toMatchObject([{ reason: "error" }]);
});

it("shuts down after the updates that stop() waits for", async () => {
  const { bot, telegram, events } = await startBot();
  const release = gate();
  bot.on("message", () => release.opened);
  await bot.start();
  await telegram.pushUpdate(updates.text("hi"), { wait: false });
  await events.waitFor("handler.start");
  const stopped = bot.stop(60_000);
  expect(events.of("bot.shutdown")).toEqual([]);
  release.open();
  await stopped;
  const ends = events.all.filter(({ name }) => name === "update.stop" || name === "bot.shutdown");
  expect(ends.map(({ name }) => name)).toEqual(["update.stop", "bot.shutdown"]);
});

it("follows polling that is started and stopped through bot.updates", async () => {
  const { bot, telegram, events } = await startBot();
  bot.updates.startPolling();
  expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "polling" });
  await bot.updates.stopPolling();
  expect(events.of("bot.shutdown")).toMatchObject([{ reason: "stopped" }]);
});

it("follows a bot that was polling before instrument()", async () => {
  const { bot, telegram, events } = await startBot((bot) => bot);
  await bot.start();
  await telegram.waitForCall("getUpdates");
  instrument(bot);
  expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "polling" });
  await events.waitFor("polling.start");
  expect(events.of("bot.init.stop")).toMatchObject([{ username: telegram.me.username }]);
  expect(methods(events.of("updates.init.stop"))).toEqual(["polling"]);
});

it("warns of a restart, after which GramIO handles nothing", async () => {
  const { bot, events, warnings } = await startBot();
  await bot.start({ webhook: true });
  await bot.stop();
  expect(warnings()).toEqual([]);
  await bot.start({ webhook: true });
  bot.updates.queue.add(updates.text("hi"));
  expect([warnings(), events.of("update.start")]).toEqual([["restarted"], []]);
});
