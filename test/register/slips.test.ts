import { telegramError } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { startNode } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";

const PRELOAD = 'require("gramscope/register")';
const SHOP = 'const { makeBot, send } = require("./test/register/apps/shop.cjs")';
const DOTENV = 'process.env.GRAMSCOPE ??= "logs"';
const FAIL = 'send(makeBot(), "/fail").catch(() => require("gramscope").flush()).then(() => process.exit())';

function run(telegram, statements, env = {}) {
  return startNode(["--eval", [SHOP, ...statements].join("; ")], {
    env: { API_ROOT: telegram.apiRoot, BOT_TOKEN: telegram.token, ...env },
  }).exited;
}

it.each([
  ["inspector,notify", "stderr"],
  ["logs,inspector,notify", "stdout"],
])("with %s, a wrong chat is told once, on %s", async (subscribers, stream) => {
  const telegram = await fakeTelegram();
  telegram.stub("sendMessage", telegramError(400, "Bad Request: chat not found"));
  const output = await run(telegram, [PRELOAD, FAIL], {
    GRAMSCOPE: subscribers,
    GRAMSCOPE_INSPECTOR_PORT: "0",
    GRAMSCOPE_NOTIFY_CHAT: "4242",
    GRAMSCOPE_NOTIFY_API_ROOT: telegram.apiRoot,
  });
  expect(output[stream]).toContain("cannot write to chat 4242");
  expect((output.stdout + output.stderr).match(/cannot write to chat/g)).toHaveLength(1);
});

it("tells the bot's own id from a user's", async () => {
  const telegram = await fakeTelegram();
  telegram.stub("sendMessage", telegramError(403, "Forbidden: bots can't send messages to bots"));
  const { stderr } = await run(telegram, [PRELOAD, FAIL], {
    GRAMSCOPE: "notify",
    GRAMSCOPE_NOTIFY_CHAT: telegram.botId,
    GRAMSCOPE_NOTIFY_API_ROOT: telegram.apiRoot,
  });
  expect(stderr).toContain("That is the bot's own id");
});

it("tells the chat of a history that failed before there was a bot", async () => {
  const telegram = await fakeTelegram();
  telegram.stub("sendMessage");
  const early = 'require("gramscope").warn({ bot: "unknown" }, "history_failed", "It is damaged.")';
  const later = 'setImmediate(() => send(makeBot()).then(() => require("gramscope").flush()))';
  await run(telegram, [PRELOAD, early, later], {
    GRAMSCOPE: "notify",
    GRAMSCOPE_NOTIFY_CHAT: "4242",
    GRAMSCOPE_NOTIFY_API_ROOT: telegram.apiRoot,
  });
  const told = telegram.callsTo("sendMessage").filter(({ chat_id }) => chat_id === "4242");
  expect(told).toMatchObject([{ text: expect.stringContaining("It is damaged.") }]);
});

describe("an env file that the app loads itself", () => {
  it("gives one warning if it comes after the preload", async () => {
    const { code, stderr } = await run(await fakeTelegram(), [PRELOAD, DOTENV, "makeBot(); send(makeBot())"]);
    expect(stderr.match(/GRAMSCOPE was set after the preload.*--env-file/g)).toHaveLength(1);
    expect(code).toBe(0);
  });

  it.each([
    ["it comes first", [DOTENV, PRELOAD, "send(makeBot())"], {}],
    ["Node has read it too", [PRELOAD, DOTENV, "send(makeBot())"], { GRAMSCOPE: "logs" }],
    ["an empty GRAMSCOPE overrides it", [PRELOAD, DOTENV, "send(makeBot())"], { GRAMSCOPE: "" }],
    ["the process has no bot", [PRELOAD, DOTENV], {}],
  ])("gives none if %s", async (_, statements, env) => {
    const { code, stderr } = await run(await fakeTelegram(), statements, env);
    expect(stderr).not.toContain("GramscopeWarning");
    expect(code).toBe(0);
  });
});
