import { Bot } from "grammy";
import { instrument } from "gramscope";
import { logs } from "gramscope/logs";
import { faults, telegramError, updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { subscribed } from "../../core/support.js";
import { gate } from "../../support/changes.js";
import { fakeTelegram } from "../../support/telegram.js";
import { screen } from "./support.js";

// The lines for what a real framework throws and publishes, over HTTP.

async function loggedBot(options = {}) {
  const telegram = await fakeTelegram();
  const output = screen();
  subscribed(logs({ stream: output.stream }), { bot: telegram.botId });
  const bot = instrument(new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } }), options);
  bot.catch(() => {});
  telegram.beforeClose(() => bot.stop());
  return { ...output, telegram, bot };
}

const BLOCKED = telegramError(403, "Forbidden: bot was blocked by the user");

test.each([
  ["a refusal", BLOCKED, "blocked"],
  ["a dropped connection", faults.reset(), "network"],
  ["a page of HTML", faults.nonJson(), "network"],
])("%s is one line, caught or not, without token or text", async (_, reply, reason) => {
  const { telegram, bot, at, text } = await loggedBot();
  bot.use((_ctx, next) => next());
  bot.command("caught", (ctx) => ctx.reply("private reply").catch(() => {}));
  bot.command("escapes", (ctx) => ctx.reply("private reply"));
  telegram.stub("sendMessage", reply);
  void bot.start();

  await telegram.pushUpdate(updates.command("caught private words", { update_id: 1 }));
  await telegram.pushUpdate(updates.command("escapes private words", { update_id: 2 }));

  expect(at("warn", "error")).toMatchObject([
    { level: "warn", updateId: 1, method: "sendMessage", reason },
    { level: "error", updateId: 2, method: "sendMessage", reason, handler: "command:escapes" },
  ]);
  expect(text()).not.toContain(telegram.token.split(":")[1]);
  expect(text()).not.toMatch(/private (?:reply|words)/);
});

test.each([
  [409, "conflict"],
  [401, "unauthorized"],
])("a poll that dies of %i is one error, and a change of health that names it", async (code, cause) => {
  const { telegram, bot, at } = await loggedBot();
  telegram.stub("getUpdates", telegramError(code, "No"));

  await expect(bot.start()).rejects.toMatchObject({ error_code: code });

  expect(at("error")).toMatchObject([{ message: "bot shut down", reason: cause }]);
  expect(at("warn")).toMatchObject([{ message: "bot is stopped", cause }]);
});

test("a revoked token at start-up is one error", async () => {
  const { telegram, bot, at, lines } = await loggedBot();
  for (const method of ["getMe", "deleteWebhook"]) telegram.stub(method, telegramError(401, "Unauthorized"));

  await expect(bot.start()).rejects.toMatchObject({ error_code: 401 });

  expect(at("error")).toMatchObject([{ err: { error_code: 401 } }]);
  expect(lines().findLast(({ event }) => event === "health")).toMatchObject({ cause: "unauthorized" });
});

test("a handler that holds up polling is named, and so is the recovery", async () => {
  const { telegram, bot, lines, until } = await loggedBot({ stallAfter: 1 });
  const stuck = gate();
  onTestFinished(() => stuck.open());
  bot.command("stuck", () => stuck.opened);
  await telegram.pushUpdate(updates.command("stuck", { update_id: 9 }), { wait: false });
  void bot.start({ timeout: 1 });

  const stall = await until(() => lines().find(({ cause }) => cause === "handler"));
  expect(stall).toMatchObject({
    level: "warn",
    message: "bot is stalled",
    handler: "command:stuck",
    updateId: 9,
  });

  const seen = lines().length;
  stuck.open();
  await until(() =>
    lines()
      .slice(seen)
      .some(({ message }) => message === "bot is ready"),
  );
});
