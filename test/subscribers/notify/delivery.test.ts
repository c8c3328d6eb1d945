import { Bot } from "grammy";
import { botApi, flush, instrument } from "gramscope";
import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { Outbox } from "../../../src/subscribers/notify/outbox.js";
import { withoutEchoes } from "../../../src/telegram/echoes.js";
import { limits } from "../../../src/util/limits.js";
import { startReceiver } from "../../support/receiver.js";
import { fakeTelegram, PATIENCE } from "../../support/telegram.js";
import { ADMIN, clock, fail, headlines, MINUTE, setUp } from "./support.js";

test("a message leaves by itself, with no flush", async () => {
  const { publisher, telegram } = await setUp();
  await fail(publisher);
  expect(await telegram.waitForCall("sendMessage")).toMatchObject({ chat_id: ADMIN });
});

test("retry_after holds back even a flush, and the next update sends what is due", async () => {
  const skip = clock();
  const { publisher, telegram, inbox } = await setUp();
  telegram.expect("sendMessage", floodWait(120));
  await fail(publisher);
  expect(await inbox()).toHaveLength(1);
  await fail(publisher, "order");
  expect(await flush(PATIENCE)).toBe(false);
  expect(await inbox()).toEqual([]);

  skip(2 * MINUTE);
  await publisher.update(updates.text("hi"), async () => {});
  const late = await telegram.waitForCall("sendMessage", ({ text }) => text.includes("order"));
  expect(late.text).toMatch(/refund failed.*This was 2 min ago.*order failed/s);
});

test("a wrong chat gives one warning, and no message about itself", async () => {
  const { publisher, telegram, warnings } = await setUp();
  telegram.stub("sendMessage", telegramError(400, "Bad Request: chat not found"));
  for (const handler of ["refund", "order"]) {
    await fail(publisher, handler);
    expect(await flush(PATIENCE)).toBe(false);
  }
  expect(warnings()).toEqual([
    expect.stringMatching(/chat 4242: Bad Request: chat not found.*started the bot/),
  ]);
  expect(telegram.callsTo("sendMessage")).toHaveLength(2);
});

test.each([
  [4242, "chat not found", "Check chatId (GRAMSCOPE_NOTIFY_CHAT). A person must have started the bot"],
  ["@ada_lovelace", "chat not found", "An @name cannot be a person's: use your user id"],
  [4242, "message thread not found", "Check threadId (GRAMSCOPE_NOTIFY_THREAD)"],
])("the advice for %s and %j is whole once it is masked", async (chatId, words, advice) => {
  const { publisher, telegram, warnings } = await setUp({ chatId });
  telegram.stub("sendMessage", telegramError(400, `Bad Request: ${words}`));
  await fail(publisher);
  await flush(PATIENCE);
  expect(warnings().map(withoutEchoes)).toEqual([expect.stringContaining(advice)]);
});

test.each([
  ["a dropped connection", faults.reset()],
  ["a proxy's page", faults.nonJson(502)],
])("after %s the message is kept, and sent later", async (_, fault) => {
  const skip = clock();
  const { publisher, telegram, inbox, warnings } = await setUp();
  telegram.expect("sendMessage", fault);
  await fail(publisher);
  expect(await inbox()).toHaveLength(1);
  expect(warnings()).toEqual([expect.stringContaining("cannot reach the Bot API")]);
  skip(5000);
  expect(headlines(await inbox())).toEqual(["🟠 shop: refund failed"]);
  expect(await flush(PATIENCE)).toBe(true);
});

test("a call that died with its request is made again", async () => {
  const skip = clock();
  const { publisher, telegram, inbox } = await setUp();
  telegram.expect("sendMessage", faults.hang());
  await fail(publisher);
  await telegram.waitForCall("sendMessage");
  skip(MINUTE);
  expect(headlines(await inbox())).toEqual(["🟠 shop: refund failed", "🟠 shop: refund failed"]);
});

test("it follows a group that became a supergroup", async () => {
  const { publisher, telegram, inbox, warnings } = await setUp({ chatId: -5 });
  const upgraded = "Bad Request: group chat was upgraded to a supergroup chat";
  telegram.expect("sendMessage", telegramError(400, upgraded, { migrate_to_chat_id: -1005 }));
  await fail(publisher);
  expect(await inbox()).toMatchObject([{ chat_id: -5 }, { chat_id: -1005 }]);
  expect(warnings()).toEqual([expect.stringContaining("now writes to -1005")]);
});

test("a second bot can do the writing", async () => {
  const second = await fakeTelegram();
  const { publisher, inbox } = await setUp({ token: second.token, apiRoot: second.apiRoot });
  await fail(publisher);
  expect(await inbox()).toEqual([]);
  expect(headlines(second.callsTo("sendMessage"))).toEqual(["🟠 shop: refund failed"]);
});

test("with no known API root it warns once, and has nothing to call", async () => {
  const { publisher, warnings } = await setUp({}, { apiRoot: undefined });
  publisher.start("manual");
  expect(botApi({ bot: "shop" })).toBeUndefined();
  await fail(publisher);
  await fail(publisher, "order");
  expect(warnings()).toEqual([expect.stringContaining("cannot learn where this bot sends its calls")]);
});

test("botApi passes transformers by, and keeps the test environment and a root's password", async () => {
  const server = await startReceiver((response) => response.end('{"ok":true}'));
  const apiRoot = `${server.url.replace("//", "//ann:pw@")}/tg`;
  const bot = instrument(new Bot("11:secret", { client: { apiRoot, environment: "test" } }));
  bot.api.config.use(() => Promise.reject(new Error("a transformer ran")));
  expect(await botApi({ bot: "11" })("getMe")).toEqual({ ok: true });
  expect(server.requests).toMatchObject([
    { path: "/tg/bot11:secret/test/getMe", headers: { authorization: `Basic ${btoa("ann:pw")}` } },
  ]);
});

test("a URL of a form of its own tells no API root", async () => {
  const { url } = await startReceiver();
  const buildUrl = (_root, token, method) => `${url}/${method}?key=${token}`;
  instrument(new Bot("12:secret", { client: { apiRoot: url, buildUrl } }));
  expect(botApi({ bot: "12" })).toBeUndefined();
});

test("a full outbox gives up silent notices first, and failed payments last", () => {
  const dropped = [];
  const outbox = new Outbox({}, { keep() {}, drop: ({ notice }) => dropped.push(notice.headline) });
  const post = (headline, flags = {}) =>
    outbox.post({}, { icon: "🔴", headline, ...flags }, { gather: MINUTE });
  onTestFinished(() => {
    while (outbox.withdraw(() => true));
  });
  post("payment", { precious: true });
  post("crash");
  post("count", { silent: true });
  for (let index = 1; index < limits.waitingNotices; index++) post("error");
  expect(dropped).toEqual(["count", "crash"]);
});
