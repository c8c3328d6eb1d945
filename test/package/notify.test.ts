import { join } from "node:path";
import { telegramError, updates } from "gramscope/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startNode } from "../support/child.js";
import { startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";
import { SHOPS, shopsProject } from "./shops.js";

const ADMIN = "4242";

let project;
beforeAll(async () => {
  project = await shopsProject([]);
});
afterAll(() => project?.remove());

async function startShop(name: string, settings = {}, script = "main.js") {
  const telegram = await fakeTelegram();
  // Some frameworks let a poll run on after a stop, which keeps the process alive.
  telegram.stub("getUpdates", (body) => {
    body.timeout = Math.min(Number(body.timeout ?? 0), 1);
  });
  const env = {
    BOT_TOKEN: telegram.token,
    API_ROOT: telegram.apiRoot,
    GRAMSCOPE: "notify",
    GRAMSCOPE_NAME: "shop",
    GRAMSCOPE_NOTIFY_CHAT: ADMIN,
    ...settings,
  };
  const child = startNode(["--import", "gramscope/register", script], { cwd: join(project.dir, name), env });
  const refund = () => telegram.pushUpdate(updates.command("refund", { from: { id: 7 } }), { wait: false });
  await telegram.waitForCall("getUpdates");
  return { telegram, child, refund };
}

test.each(SHOPS)("an unmodified bot's failures ring once on $name", async ({ name, handlers }) => {
  const monitor = await startReceiver();
  const { telegram, child, refund } = await startShop(name, {
    GRAMSCOPE: "notify,heartbeat",
    GRAMSCOPE_HEARTBEAT_URL: monitor.url,
  });
  await refund();
  await refund();
  await telegram.waitForCall("sendMessage");
  await monitor.until(() => monitor.requests.length > 0);
  child.process.stdin.end();
  const { code, stderr } = await child.exited;

  expect(code, stderr).toBe(0);
  expect(stderr).not.toContain("GramscopeWarning");
  const messages = telegram.callsTo("sendMessage");
  expect(messages).toMatchObject([
    { chat_id: ADMIN, disable_notification: false },
    // The repeat's count leaves with the process.
    { disable_notification: true, text: expect.stringMatching(/^🔁 shop: .* failed, once more/) },
  ]);
  expect(messages[0].text.split("\n")).toEqual([
    `🟠 shop: ${handlers.refund} failed`,
    "Error: the till is empty",
    expect.stringMatching(/^at orders\.js:\d+$/),
    expect.stringMatching(/^on message from user 7 \(update \d+\)$/),
  ]);
});

test("an error that stops the bot and ends the process is one message, which leaves in time", async () => {
  project.write(
    "grammy/careless.js",
    `import { Bot } from "grammy";
    import { orders } from "./orders.js";
    const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
    bot.use(orders);
    bot.start();`,
  );
  const { telegram, child, refund } = await startShop("grammy", { GRAMSCOPE_NAME: "" }, "careless.js");
  await refund();
  expect((await child.exited).code).toBe(1);
  expect(telegram.callsTo("sendMessage").map(({ text }) => text.split("\n").slice(0, 3))).toEqual([
    [
      `🔴 @${telegram.me.username}: crashed`,
      "Error: the till is empty",
      expect.stringMatching(/^in command:refund at orders\.js:\d+$/),
    ],
  ]);
});

test("a process that has nothing left to do sends its message first", async () => {
  project.write(
    "telegraf/gives-up.js",
    `import { Telegraf } from "telegraf";
    const bot = new Telegraf(process.env.BOT_TOKEN, { telegram: { apiRoot: process.env.API_ROOT } });
    bot.launch().catch(() => {});`,
  );
  const { telegram, child } = await startShop("telegraf", {}, "gives-up.js");
  telegram.stub("getUpdates", telegramError(409, "Conflict: terminated by other getUpdates request"));
  expect((await child.exited).code).toBe(0);
  expect(telegram.callsTo("sendMessage")).toMatchObject([
    { text: expect.stringMatching(/^🔴 shop: has stopped\n.*409.*\nAnother copy of the bot is polling/) },
  ]);
});

test("a wrong chat id is one warning on standard error", async () => {
  const { telegram, child, refund } = await startShop("grammy");
  telegram.stub("sendMessage", telegramError(400, "Bad Request: chat not found"));
  await refund();
  await child.waitFor(/cannot write to chat 4242/);
  child.process.stdin.end();
  const { code, stderr } = await child.exited;
  expect(code).toBe(0);
  expect(stderr.match(/GramscopeWarning/g)).toHaveLength(1);
});

test("the packed command examines a bot", async () => {
  const { token, apiRoot } = await fakeTelegram();
  const { code, stdout } = await startNode(["node_modules/.bin/gramscope", "doctor"], {
    cwd: project.dir,
    env: { BOT_TOKEN: `"${token}"`, BOT_API_ROOT: apiRoot },
  }).exited;
  expect(code).toBe(1);
  expect(stdout).toMatch(/^FAULT {2}BOT_TOKEN has quotes.*The token works.*Found 1 fault/s);
});
