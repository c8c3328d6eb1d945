import { PassThrough } from "node:stream";
import { flush, subscribe } from "gramscope";
import { logs } from "gramscope/logs";
import { opentelemetry } from "gramscope/opentelemetry";
import { prometheus } from "gramscope/prometheus";
import { updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { describe, expect, onTestFinished, test } from "vitest";
import { describeAmount } from "../../src/telegram/money.js";
import { limits } from "../../src/util/limits.js";
import { startModule } from "../support/child.js";
import { fakeTelegram, PATIENCE } from "../support/telegram.js";
import { ADMIN, clock, fail, headlines, setUp } from "./notify/support.js";
import { registerSdk } from "./opentelemetry/support.js";

const BAD_MARKUP = { ok: false, error_code: 400, description: "Bad Request: can't parse entities" };
const boom = () => {
  throw new Error("boom");
};

let lastId = 100;
const run = (publisher, update, work) =>
  publisher
    .update({ ...update, update_id: ++lastId }, async (scope) => scope.handler("shop", () => work(scope)))
    .catch(() => {});
const send = (publisher, update, answer = { ok: true }, method = "sendMessage") =>
  publisher.request({ method, payload: { chat_id: 1001 }, update }, () => answer);
const charged = (id, invoice = "secret payload") =>
  updates.payment(invoice, { successful_payment: { telegram_payment_charge_id: id } });

function logged(options = {}) {
  const lines = [];
  const stream = new PassThrough();
  stream.write = (text) => lines.push(JSON.parse(text)) > 0;
  onTestFinished(subscribe(logs({ format: "json", stream, ...options })));
  return (event) => lines.filter((line) => line.event === event);
}

test.each([
  [145, "USD", "1.45 USD"],
  [500, "JPY", "500 JPY"],
  [150_000, "HUF", "1500.00 HUF"],
  [1250, "BHD", "1.250 BHD"],
  [50, "XTR", "50 Stars"],
])("%d %s is %s", (amount, currency, words) => expect(describeAmount(amount, currency)).toBe(words));

describe("failed payments", () => {
  test("ring through a storm, and a flood is summed up while the log has each id", async () => {
    const { publisher, inbox } = await setUp();
    const lines = logged();
    for (const letter of "abcdefghijklmnop") await fail(publisher, letter);
    await inbox();
    for (let n = 0; n < 100; n++) await run(publisher, charged(`flood-${n}`), boom);
    const messages = await inbox();
    expect(messages.filter((one) => one.disable_notification)).toEqual([]);
    expect(headlines(messages)).toEqual([
      ...Array(10).fill("🔴 shop: a payment of 100 Stars failed"),
      "🔴 shop: 90 more payments failed",
    ]);
    expect(messages.at(-1).text).toContain("9000 Stars");
    expect(new Set(lines("payment").map(({ chargeId }) => chargeId)).size).toBe(100);
    expect(JSON.stringify([messages, lines("payment")])).not.toContain("secret payload");
  });

  test("keep a long charge id whole", async () => {
    const id = `stx${"aB_-9".repeat(30)}`;
    const shown = await setUp();
    await run(shown.publisher, charged(id), boom);
    expect((await shown.inbox())[0].text).toContain(id);
  });

  test("name no user or charge without includeIds", async () => {
    const { publisher, inbox } = await setUp({ includeIds: false });
    const lines = logged({ includeIds: false });
    await run(publisher, charged("stx-hidden"), boom);
    const [{ text }] = await inbox();
    expect(lines("payment")).toMatchObject([{ state: "failed", amount: 100 }]);
    expect(text).toContain("A user paid 100 Stars");
    expect(text + Object.keys(lines("payment")[0])).not.toMatch(/stx-hidden|1001|chargeId|userId|chatId/);
  });

  test("are told once if Telegram delivers them again, and again once they succeed", async () => {
    const { publisher, events } = await setUp();
    const thank = (scope) => send(publisher, scope);
    for (const work of [boom, boom, thank, () => {}]) await run(publisher, charged("again"), work);
    await flush();
    expect(events.of("payment").map(({ state }) => state)).toEqual(["failed", "confirmed"]);
  });

  test("fail even if the payer was thanked first", async () => {
    const { publisher, events } = await setUp();
    await run(publisher, charged("thanked"), (scope) => send(publisher, scope) && boom());
    expect(events.of("payment")).toMatchObject([{ state: "failed", errorMessage: "boom" }]);
  });
});

describe("what is pending", () => {
  test("is told by the next update where timers die", async () => {
    const skip = clock();
    const { publisher, events } = await setUp();
    await run(publisher, updates.text("hi"), (scope) => send(publisher, scope, BAD_MARKUP));
    skip(10_000);
    await run(publisher, updates.text("hello?"), (scope) => send(publisher, scope));
    expect(events.of("reply.lost")).toHaveLength(1);
  });

  test("is told at a flush, unless Telegram has told the bot to wait", async () => {
    const { publisher, events } = await setUp();
    const wait = { ok: false, error_code: 429, parameters: { retry_after: 30 } };
    await run(publisher, updates.text("hi"), (scope) => send(publisher, scope, wait));
    await flush();
    send(publisher);
    await run(publisher, updates.text("hi"), (scope) => send(publisher, scope, BAD_MARKUP));
    await flush();
    expect(events.of("reply.lost")).toMatchObject([{ reason: "bad_markup" }]);
  });

  test("waits for a retry that is on its way, and takes a later edit for the lost one", async () => {
    const skip = clock();
    const { publisher, events } = await setUp();
    await run(publisher, updates.text("hi"), (scope) =>
      send(publisher, scope, BAD_MARKUP, "editMessageText"),
    );
    let arrive;
    const retry = send(publisher, undefined, new Promise((resolve) => (arrive = resolve)), "editMessageText");
    skip(30_000);
    await flush();
    arrive({ ok: true });
    await retry;
    await flush();
    expect(events.of("reply.lost")).toEqual([]);
  });

  test("is bounded, and a payment past the bound still gets its event", async () => {
    const { publisher, events } = await setUp();
    for (let n = 0; n <= limits.pendingReplies; n++) await run(publisher, charged(`bound-${n}`), () => {});
    expect(events.of("payment")).toMatchObject([{ chargeId: `bound-${limits.pendingReplies}` }]);
    await flush();
    expect(events.of("payment")).toHaveLength(limits.pendingReplies + 1);
  });

  test.each([
    ["runs out of work", "", /100 Stars is unconfirmed/],
    ["exits in the handler", "process.exit(0)", /100 Stars failed.*process ended before.*stx-1/s],
    [
      "crashes in its work",
      "setTimeout(() => { throw new Error('boom'); })",
      /crashed.*boom.*paid 100 Stars.*stx-1/s,
    ],
  ])("is told, once, by a process that %s", async (_, work, words) => {
    const telegram = await fakeTelegram();
    const child = startModule(`
      import { createPublisher, subscribe } from "gramscope";
      import { notifyChat } from "gramscope/notify";
      const publisher = createPublisher({ token: "${telegram.token}", apiRoot: "${telegram.apiRoot}" });
      subscribe(notifyChat({ chatId: ${ADMIN} }));
      subscribe({ exitTimeout: ${PATIENCE} });
      publisher.update(${JSON.stringify({ ...charged("stx-1"), update_id: 1 })}, () => { ${work} });`);
    await child.exited;
    const texts = telegram.callsTo("sendMessage").map(({ text }) => text);
    expect(texts.filter((text) => text.includes("stx-1"))).toEqual([expect.stringMatching(words)]);
  });
});

test("lost replies, payments and late replies reach the log, the metrics and the trace", async () => {
  const sdk = registerSdk();
  const registry = new Registry();
  const { publisher } = await setUp();
  const lines = logged();
  onTestFinished(subscribe([prometheus({ registry }), opentelemetry()]));
  await run(publisher, charged("stx-9"), (scope) => send(publisher, scope, BAD_MARKUP));
  await flush();
  send(publisher, await run(publisher, updates.text("hi"), (scope) => scope));

  expect(lines("request.stop")).toMatchObject([{ handler: "shop", reason: "bad_markup" }]);
  expect(lines("reply.lost")).toMatchObject([{ level: "error", handler: "shop", userId: 1001 }]);
  expect(lines("payment")).toMatchObject([{ level: "warn", state: "unconfirmed", chargeId: "stx-9" }]);
  const metrics = await registry.metrics();
  expect(metrics).toMatch(/lost_replies_total\{bot="shop",method="sendMessage",reason="bad_markup"\} 1/);
  expect(metrics).toMatch(/payments_total\{bot="shop",currency="XTR",state="unconfirmed"\} 1/);
  expect(metrics).toMatch(/first_reply_seconds_count\{bot="shop"\} 1/);
  for (const name of ["telegram.reply.lost", "telegram.payment"])
    expect(sdk.parentOf(sdk.one(name)).attributes["telegram.update.message_kind"]).toBe("successful_payment");
});

test("each press that gets no answer has a line with its user and update", async () => {
  const skip = clock();
  const { publisher } = await setUp();
  const lines = logged();
  for (const id of [1, 2]) await run(publisher, updates.buttonPress("buy", { from: { id } }), () => {});
  skip(10_000);
  await run(publisher, updates.text("hi"), () => {});
  expect(lines("query.unanswered")).toMatchObject([
    { userId: 1, updateId: lastId - 2, handler: "shop" },
    { userId: 2, updateId: lastId - 1, handler: "shop" },
  ]);
});
