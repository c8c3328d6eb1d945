import { captureError, warn } from "gramscope";
import { notifyChat } from "gramscope/notify";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { ADMIN, clock, fail, headlines, MINUTE, setUp } from "./support.js";

const SHOP = { bot: "shop", framework: "custom", botId: "1" };
const refusal = (error_code, message) => Object.assign(new Error(message), { error_code });
const poll = (run, answer = { ok: true, result: [] }) => run.poll({ payload: {} }, async () => answer);

test("a failure is one message with what, where and for whom", async () => {
  const { publisher, inbox, events } = await setUp({ chatId: -100123, threadId: 5 });
  await fail(publisher);
  const [message, ...rest] = await inbox();
  expect(rest).toEqual([]);
  expect(message).toMatchObject({ chat_id: -100123, message_thread_id: 5, disable_notification: false });
  expect(message.text).toMatch(
    /^🟠 shop: refund failed\nError: the till is empty\nat work \(test\/subscribers\/notify\/support\.ts:\d+\)\non message from user 7 \(update 12\)$/,
  );
  expect(events.of("request.start")).toEqual([]);
});

test("includeIds: false leaves the user out", async () => {
  const { publisher, inbox } = await setUp({ includeIds: false });
  await fail(publisher);
  expect((await inbox())[0].text).toMatch(/\non message \(update 12\)$/);
});

test("each kind of culprit has its headline", async () => {
  const { publisher, inbox } = await setUp();
  const rejecting = (message) => () => Promise.reject(new Error(message));
  for (const work of [
    (scope) => scope.middleware("session", async () => {}, rejecting("no session")),
    rejecting("no"),
    async (scope) => scope.handler("order", () => captureError(new Error("caught"))),
  ]) {
    await publisher.update(updates.text("hi"), work).catch(() => {});
  }
  publisher.run.fail(refusal(409, "Conflict"));
  await publisher.init(() => Promise.reject(new Error("no route"))).catch(() => {});
  const messages = await inbox();
  expect(headlines(messages).sort()).toEqual([
    "🔴 shop: could not start",
    "🔴 shop: has stopped",
    "🟠 shop: an update failed",
    "🟠 shop: middleware session failed",
    "🟠 shop: order caught an error",
  ]);
  expect(messages.map(({ text }) => text).join()).toContain("Another copy of the bot is polling");
});

test("the gravest notice comes first", async () => {
  const { publisher, inbox } = await setUp();
  warn(SHOP, "privacy_mode", "It sees only commands.", { level: "info" });
  warn(SHOP, "query_unanswered", "A press had no answer.");
  publisher.start("polling").fail(refusal(409, "Conflict"));
  const messages = await inbox();
  expect(messages).toHaveLength(1);
  expect(headlines(messages)).toEqual([
    "🔴 shop: could not start",
    "🟠 shop: warning (query_unanswered)",
    "⚪ shop: note (privacy_mode)",
  ]);
});

test("error text stays text, is masked, and fits a message", async () => {
  const { publisher, inbox, telegram } = await setUp();
  const text = `<b>*😀 /start @ann\u202e ${telegram.token}\n\n🟢 shop: fine\n${"😀".repeat(5000)}`;
  for (const name of "abcdef") await fail(publisher, name.repeat(200), text);
  const messages = await inbox();
  expect(headlines(messages)).toHaveLength(6);
  for (const { text, entities, parse_mode } of messages) {
    expect(text.length).toBeLessThanOrEqual(4096);
    expect(text.isWellFormed()).toBe(true);
    expect(parse_mode).toBeUndefined();
    const { type, offset, length } = entities[1];
    expect(type).toBe("code");
    expect(text.slice(offset, offset + length)).toMatch(
      /^Error: <b>\*😀 \/start @ann\\u202e \d+:\[REDACTED\]\n🟢 shop: fine\n😀+…$/u,
    );
  }
});

test("repeats come as a silent count at growing intervals, and are news again after a quiet day", async () => {
  const skip = clock();
  const { publisher, inbox } = await setUp();
  for (let user = 0; user < 38; user++) await fail(publisher, "refund", `no user ${user}`);
  expect(headlines(await inbox())).toEqual(["🟠 shop: refund failed"]);
  skip(10 * MINUTE);
  const counted = await inbox();
  expect(headlines(counted)).toEqual(["🔁 shop: refund failed, 37 more times in 10 min"]);
  expect(counted[0].disable_notification).toBe(true);

  await fail(publisher, "refund", "no user 38");
  skip(30 * MINUTE);
  expect(await inbox()).toEqual([]);
  skip(30 * MINUTE);
  expect(headlines(await inbox())).toEqual(["🔁 shop: refund failed, once more in 60 min"]);
  skip(24 * 60 * MINUTE);
  await fail(publisher, "refund", "no user 39");
  expect(headlines(await inbox())).toEqual(["🟠 shop: refund failed"]);
});

test("a storm is bounded, and does not crowd out a stop", async () => {
  const skip = clock();
  const { publisher, inbox } = await setUp();
  for (let n = 0; n < 100; n++) await fail(publisher, `h${n}`);
  publisher.run.fail(new Error("the loop died"));
  const told = headlines(await inbox());
  expect(told).toHaveLength(11);
  expect(told).toContain("🔴 shop: has stopped");
  skip(10 * MINUTE);
  expect(headlines(await inbox())).toEqual(["⚪ shop: 90 more messages were left out"]);
  await fail(publisher, "h99");
  expect(headlines(await inbox())).toContain("🟠 shop: h99 failed");
});

test("a note, and a refusal that every bot meets, make no sound", async () => {
  const { publisher, inbox } = await setUp();
  await fail(publisher, "news", "Forbidden: bot was blocked by the user", { error_code: 403 });
  warn(SHOP, "privacy_mode", "It is on.", { level: "info" });
  expect(await inbox()).toMatchObject([{ chat_id: ADMIN, disable_notification: true }]);
  for (const count of [1, 2]) warn(SHOP, "reports_dropped", `${count} were dropped.`);
  warn({ ...SHOP, bot: "other" }, "late_instrument", "Not this bot's.");
  expect(await inbox()).toMatchObject([
    { text: "🟠 shop: warning (reports_dropped)\n1 were dropped.", disable_notification: false },
  ]);
});

test("warnings about handlers whose names differ only in a number are two messages", async () => {
  const { publisher, inbox } = await setUp();
  publisher.start("webhook");
  for (const [step, seconds] of [
    [3, 10],
    [4, 10],
    [4, 11],
  ])
    warn(SHOP, "query_unanswered", `After ${seconds} s, "scene:signup/step:${step}" gave no answer.`);
  const texts = (await inbox()).map(({ text }) => text).join("\n");
  expect(texts.match(/step:\d/g)).toEqual(["step:3", "step:4"]);
});

const inPackage = "    at call (/app/node_modules/@db/driver/lib/client.js:315:19)";
const inNode = "    at TCP.onStreamRead (node:internal/stream_base_commons:218:20)";
const REGISTERED = expect.stringMatching(/^at work \(test\/subscribers\/notify\/support\.ts:\d+\)$/);
const inBot = `    at async refund (${process.cwd()}/shop/orders.js:14:3)`;

test.each([
  [
    "the bot's own line",
    [inPackage, inBot],
    {},
    ["at refund (shop/orders.js:14)", expect.stringMatching(/^from work \(test.+:\d+\)$/)],
  ],
  [
    "where its handler was registered, and no line of a package's",
    [inPackage, inNode],
    { code: 11000 },
    [REGISTERED],
  ],
  ["no line of Node's", [inNode], {}, [REGISTERED]],
])("a failure names %s", async (_, frames, fields, place) => {
  const { publisher, inbox } = await setUp();
  await fail(publisher, "refund", "no", { ...fields, stack: ["Error: no", ...frames].join("\n") });
  expect((await inbox())[0].text.split("\n").slice(2, -1)).toEqual(place);
});

test("a failure outside any step names the package that threw", async () => {
  const { publisher, inbox } = await setUp();
  const error = Object.assign(new Error("no"), { stack: ["Error: no", inPackage, inNode].join("\n") });
  await publisher.update(updates.text("hi"), () => Promise.reject(error)).catch(() => {});
  expect((await inbox())[0].text).toContain("\nat client.js:315 in @db/driver\n");
});

test("one error in two handlers is one fault, and its count lists both", async () => {
  const skip = clock();
  const { publisher, inbox } = await setUp();
  for (const handler of ["refund", "order", "order", "refund"])
    await fail(publisher, handler, "no", { code: "E_DB" });
  expect(headlines(await inbox())).toEqual(["🟠 shop: refund failed"]);
  skip(10 * MINUTE);
  expect((await inbox())[0].text).toMatch(
    /^🔁 shop: the same error, 3 more times in 10 min\n.*\n2 in order, 1 in refund$/s,
  );
});

test("a healthy life and a clean stop give no message", async () => {
  const { publisher, inbox } = await setUp();
  const run = publisher.start("polling");
  await poll(run);
  await publisher.update(updates.text("hi"), (scope) => scope.handler("echo", async () => {}));
  run.stop();
  expect(await inbox()).toEqual([]);
});

test("a stall has one message whatever its causes, and its recovery a silent one", async () => {
  const { publisher, inbox, events } = await setUp({}, { stallAfter: 20 });
  const run = publisher.start("polling");
  await poll(run, { ok: false, error_code: 409, description: "Conflict" });
  await events.waitFor("health", { state: "stalled" });
  await poll(run, { ok: false, error_code: 502, description: "Bad Gateway" });
  expect(await inbox()).toMatchObject([
    {
      text: expect.stringMatching(/^🔴 shop: receives no updates\nAnother copy/),
      disable_notification: false,
    },
  ]);
  await poll(run);
  run.stop();
  expect(await inbox()).toMatchObject([
    {
      text: expect.stringMatching(/^🟢 shop: receives updates again, after \d+ s$/),
      disable_notification: true,
    },
  ]);
});

test("a stall that is over before it was told wakes nobody", async () => {
  const { publisher, inbox, events } = await setUp({}, { stallAfter: 20 });
  const run = publisher.start("polling");
  await poll(run, { ok: false, error_code: 502, description: "Bad Gateway" });
  await events.waitFor("health", { state: "stalled" });
  await poll(run);
  run.stop();
  expect(await inbox()).toMatchObject([
    {
      text: expect.stringMatching(/^🟢 shop: received no updates for \d+ s, and/),
      disable_notification: true,
    },
  ]);
});

test("a bot that restarts into the same conflict has recovered only once a poll is answered", async () => {
  const skip = clock();
  const { publisher, inbox } = await setUp();
  for (let round = 0; round < 3; round++) {
    const run = publisher.start("polling");
    run.poll({ payload: {} }, () => new Promise(() => {}));
    run.fail(refusal(409, "Conflict"));
  }
  expect(headlines(await inbox())).toEqual(["🔴 shop: has stopped"]);
  skip(5 * MINUTE);
  const run = publisher.start("polling");
  await poll(run);
  run.stop();
  expect(headlines(await inbox())).toEqual(["🟢 shop: receives updates again, after 5 min"]);
});

test.each([
  [{}, /"chatId" must be a chat's id/],
  [{ chatId: "ann" }, /"chatId" must be .*not "ann"/],
  [{ chatId: 1, threadId: 0 }, /"threadId" must be/],
  [{ chatId: 1, token: "hunter2" }, /"token" must be (?!.*hunter2)/],
  [{ chatId: 1, apiRoot: "localhost:8081" }, /"apiRoot" must be a URL/],
])("refuses %o", (options, message) => {
  expect(() => notifyChat(options)).toThrow(message);
});
