import { inspect } from "node:util";
import { Bot } from "grammy";
import { instrument, named, subscribe } from "gramscope";
import { type ErrorReport, reportErrors } from "gramscope/errors";
import { telegramError, updates } from "gramscope/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { fakeTelegram } from "../../support/telegram.js";

async function reportedBot() {
  const telegram = await fakeTelegram();
  const bot = instrument(new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } }));
  telegram.beforeClose(() => bot.stop());
  const reports: ErrorReport[] = [];
  const reporter = reportErrors((report) => reports.push(report));
  onTestFinished(subscribe(reporter, { bot: telegram.botId }));
  return { telegram, bot, reports };
}

test("bot.catch gets the untouched original of an error whose report has lost the token", async () => {
  const { telegram, bot, reports } = await reportedBot();
  const deepest = Object.freeze(new Error(`GET /bot${telegram.token}/getFile`));
  const cause = new AggregateError([deepest], "every mirror failed");
  const original = Object.assign(new TypeError("no photo", { cause }), { request: { api: bot.api } });
  const before = inspect(Object.freeze(original), { depth: 6 });
  const caught = [];
  bot.on("message", () => Promise.reject(original));
  bot.catch(({ error }) => caught.push(error));
  void bot.start();
  await telegram.pushUpdate(updates.text("hi"));

  expect(caught[0]).toBe(original);
  expect(inspect(original, { depth: 6 })).toBe(before);
  expect(reports).toHaveLength(1);
  const copy = inspect(reports[0], { depth: null, showHidden: true });
  expect(copy).toContain(`GET /bot${telegram.botId}:[REDACTED]/getFile`);
  expect(copy).not.toContain(telegram.token);
});

test("an error is reported once, where it was thrown, whichever boundary takes it", async () => {
  const { telegram, bot, reports } = await reportedBot();
  const fail = () => Promise.reject(new Error("boom"));
  bot.use(named("outer", (_ctx, next) => next()));
  bot.errorBoundary(() => {}).command("absorbed", fail);
  bot.errorBoundary(({ error }) => Promise.reject(error)).command("rethrown", fail);
  bot.command("forked").fork(named("side", fail));
  bot.catch(() => {});
  void bot.start();
  for (const name of ["absorbed", "rethrown", "forked"]) await telegram.pushUpdate(updates.command(name));

  expect(reports.map(({ handler, middleware }) => handler ?? middleware)).toEqual([
    "command:absorbed",
    "command:rethrown",
    "side",
  ]);
});

test("a handler's error that stops the bot, for want of bot.catch, is not reported again as its end", async () => {
  const { telegram, bot, reports } = await reportedBot();
  const grammyLog = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => grammyLog.mockRestore());
  bot.on("message", () => Promise.reject(new Error("boom")));
  await telegram.pushUpdate(updates.text("hi"), { wait: false });

  await expect(bot.start()).rejects.toThrow("boom");
  expect(reports).toMatchObject([{ source: "handler", level: "error" }]);
});

test("a webhook that cannot be removed is reported as a failed start", async () => {
  const { telegram, bot, reports } = await reportedBot();
  telegram.stub("deleteWebhook", telegramError(401, "Unauthorized"));

  await expect(bot.start()).rejects.toThrow("401");
  expect(reports).toMatchObject([{ source: "updates.init", level: "fatal" }]);
});
