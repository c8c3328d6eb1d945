import { expect, onTestFinished, test, vi } from "vitest";
import { anUpdate, heardPublisher } from "./support.js";

const HOOK = "https://example.test/hook/a-secret-path";

function checked(options?) {
  const { publisher, of } = heardPublisher(options);
  const call = (method, payload = {}, result: unknown = true) =>
    publisher.request({ method, payload }, () =>
      result instanceof Promise ? result : { ok: result !== false, result },
    );
  return {
    publisher,
    call,
    of,
    probe: (info) => call("getWebhookInfo", {}, info),
    deliver: (update = anUpdate()) => publisher.update(update, () => {}, { via: "webhook" }),
    codes: () => of("warning").map(({ code }) => code),
  };
}

const poll = (allowed_updates) => ["getUpdates", { timeout: 30, allowed_updates }];

test.each([
  ["the default list", "message_reaction", poll([]), true],
  ["a list without it", "callback_query", poll(["message"]), true],
  ["a list as JSON", "callback_query", poll('["Message"]'), true],
  ["a webhook's list", "chat_member", ["setWebhook", { url: HOOK, allowed_updates: [] }], true],
  ["a webhook that Telegram tells of", "chat_member", ["getWebhookInfo", {}, { url: HOOK }], true],
  ["the default list", "callback_query", poll([]), false],
  ["a list with it", "message_reaction", poll(["MESSAGE_REACTION"]), false],
  ["no list, which keeps the last", "message_reaction", poll(undefined), false],
  ["a list that Telegram ignores", "message_reaction", poll("message"), false],
  ["a refused webhook", "chat_member", ["setWebhook", { url: HOOK, allowed_updates: [] }, false], false],
  ["an earlier run's list", "chat_member", ["getWebhookInfo", {}, { url: "" }], false],
])("kind_not_requested with %s and a handler for %s", (_, kind, args, warns) => {
  const { publisher, call, of } = checked();
  publisher.start("polling");
  publisher.triggers.add("react", { kinds: [kind, "no kind"] });
  call(...args);
  call(...args);
  const expected = {
    code: "kind_not_requested",
    message: expect.stringContaining(`"react" waits for ${kind} updates`),
  };
  expect(of("warning")).toMatchObject(warns ? [expected] : []);
});

test.each([
  [{}, true],
  [{ member: { status: "restricted", is_member: true } }, true],
  [{ member: { status: "administrator" } }, false],
  [{ member: { status: "left" } }, false],
  [{ type: "private" }, false],
  [{ me: { can_read_all_group_messages: true } }, false],
  [{ me: {} }, false],
  [{ plainText: false }, false],
])("privacy_mode with %o", (given, warns) => {
  const {
    me = { can_read_all_group_messages: false },
    member = { status: "member" },
    type = "group",
    plainText = true,
  } = given;
  const { publisher, deliver, of } = checked({ botInfo: () => me });
  publisher.triggers.add("echo", { kinds: ["message"], plainText });
  deliver({ update_id: 1, my_chat_member: { chat: { id: -1, type }, new_chat_member: member } });
  expect(of("warning")).toMatchObject(warns ? [{ code: "privacy_mode", level: "info" }] : []);
});

test.each([
  ["deleteWebhook", { drop_pending_updates: true }, true, true],
  ["setWebhook", { url: HOOK, drop_pending_updates: "True" }, true, true],
  ["getUpdates", { offset: -1 }, [], true],
  ["deleteWebhook", { drop_pending_updates: true }, false, false],
  ["deleteWebhook", { drop_pending_updates: "false" }, true, false],
  ["deleteWebhook", {}, true, false],
  ["getUpdates", { offset: 5 }, [], false],
])("pending_dropped after %s with %o gives %o", (method, payload, result, warns) => {
  const { publisher, call, of } = checked();
  publisher.start("polling");
  call(method, payload, result);
  expect(of("warning")).toMatchObject(warns ? [{ code: "pending_dropped", level: "info" }] : []);
});

test.each([
  ["is removed", ["set", "probe", "none"], "has been removed"],
  ["is removed before the first probe", ["deliver", "none"], "has been removed"],
  ["was set by a script, and is removed", ["probe", "none"], "has been removed"],
  ["points elsewhere", ["set", "other"], "another URL"],
  ["was set by a script, has served, and points elsewhere", ["deliver", "probe", "other"], "another URL"],
  ["is moved here by a script after the start", ["other", "deliver", "probe", "probe"], undefined],
  ["is replaced by a call whose answer is lost", ["deliver", "other", "unanswered", "probe"], undefined],
  ["is deleted by the bot while a delivery is on its way", ["set", "delete", "deliver", "none"], undefined],
  ["stays", ["set", "probe", "deliver", "probe"], undefined],
  ["is not set yet", ["none", "set", "probe"], undefined],
  ["is replaced by the bot itself", ["other", "set", "probe"], undefined],
  ["stays away, and deliveries still come", ["set", "other", "deliver", "other", "other"], "another URL"],
  ["comes back, and is removed again", ["set", "none", "probe", "none", "none"], "has been removed", 2],
  ["is set again by the bot, and moves again", ["set", "other", "set", "other"], "another URL", 2],
  [
    "is set again by a script, and is removed again",
    ["probe", "none", "probe", "none"],
    "has been removed",
    2,
  ],
  ["is deleted by the bot itself", ["set", "deliver", "delete", "none"], undefined],
])("webhook_lost when the webhook %s", (_, steps, words, times = 1) => {
  const { publisher, call, probe, deliver, of } = checked();
  publisher.start("webhook");
  const actions = {
    set: () => call("setWebhook", { url: HOOK }),
    unanswered: () => call("setWebhook", { url: HOOK }, false),
    delete: () => call("deleteWebhook"),
    probe: () => probe({ url: HOOK }),
    other: () => probe({ url: "https://elsewhere.test/" }),
    none: () => probe({ url: "" }),
    deliver,
  };
  for (const step of steps) actions[step]();
  expect(of("warning")).toMatchObject(
    Array(words ? times : 0).fill({ code: "webhook_lost", message: expect.stringContaining(words ?? "") }),
  );
  expect(JSON.stringify(of("warning"))).not.toContain(".test");
});

test("a probe that was under way while the bot set its webhook is not believed", async () => {
  const { publisher, call, probe, codes } = checked();
  publisher.start("webhook");
  const stale = probe(Promise.resolve({ ok: true, result: { url: "" } }));
  call("setWebhook", { url: HOOK });
  await stale;
  expect(codes()).toEqual([]);
});

test.each([
  ["with an old secret", { withSecret: true }, 1, true],
  ["that are updates with no secret", { withSecret: false, isUpdate: true }, 3, true],
  ["that we cannot see into", {}, 3, true],
  ["that we cannot see into", {}, 2, false],
  ["with no secret", { withSecret: false }, 1000, false],
  ["that are no updates", { withSecret: true, isUpdate: false }, 1000, false],
])("webhook_rejected for requests %s: %o, %i times", (_, delivery, times, warns) => {
  const { publisher, codes } = checked();
  publisher.start("webhook");
  for (let count = 0; count < times; count++) publisher.webhookRejected(delivery);
  expect(codes()).toEqual(warns ? ["webhook_rejected"] : []);
});

test("a bot that has turned every delivery away, and so has never started, is warned all the same", () => {
  const { publisher, codes } = checked();
  publisher.webhookRejected({ withSecret: true });
  expect(codes()).toEqual(["webhook_rejected"]);
});

test("a bot that is setting a new secret turns the old one away quietly", async () => {
  const { publisher, call, codes } = checked();
  publisher.start("webhook");
  const setting = call("setWebhook", { url: HOOK }, Promise.resolve({ ok: true, result: true }));
  publisher.webhookRejected({ withSecret: true });
  await setting;
  expect(codes()).toEqual([]);
  publisher.webhookRejected({ withSecret: true });
  expect(codes()).toEqual(["webhook_rejected"]);
});

test("a list of kinds that the bot reads and then replaces is not held against it", () => {
  const { publisher, call, probe, codes } = checked();
  publisher.start("webhook");
  publisher.triggers.add("join", { kinds: ["chat_member"] });
  probe({ url: HOOK });
  call("setWebhook", { url: HOOK, allowed_updates: ["chat_member"] });
  expect(codes()).toEqual([]);
});

test.each([
  ["is answered before its update begins", ["answer", "deliver", "wait"], 0],
  ["is answered, and comes again", ["deliver", "answer", "deliver", "wait"], 0],
  ["has no answer, and comes again", ["deliver", "wait", "deliver", "wait"], 1],
])("a press that %s", (id, steps, unanswered) => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const { call, deliver, of } = checked();
  const actions = {
    answer: () => call("answerCallbackQuery", { callback_query_id: id }),
    deliver: () => deliver({ update_id: 1, callback_query: { id, from: { id: 1 } } }),
    wait: () => vi.advanceTimersByTime(10_000),
  };
  for (const step of steps) actions[step]();
  expect(of("query.unanswered")).toHaveLength(unanswered);
});

test.each([
  ["a query and no answer", "j1", undefined, true],
  ["a query that is answered", "j2", "answerChatJoinRequestQuery", false],
  ["a query that gets a Mini App", "j3", "sendChatJoinRequestWebApp", false],
  ["no query", undefined, undefined, false],
])("a join request with %s", (_, query_id, method, isLate) => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const { call, deliver, of } = checked();
  deliver({ update_id: 1, chat_join_request: { chat: { id: -1 }, from: { id: 1 }, query_id } });
  if (method) call(method, { chat_join_request_query_id: query_id });
  vi.advanceTimersByTime(10_000);
  const advice = { message: expect.stringContaining("answerChatJoinRequestQuery") };
  expect(of("query.unanswered")).toMatchObject(isLate ? [{ type: "chat_join_request", updateId: 1 }] : []);
  expect(of("warning")).toMatchObject(isLate ? [advice] : []);
});

test("a working bot turns strangers away quietly, and warns once when it has stopped working", () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const { publisher, deliver, codes, of } = checked();
  const flood = () => {
    for (let count = 0; count < 1000; count++) publisher.webhookRejected({ withSecret: true });
  };
  deliver();
  flood();
  expect(codes()).toEqual([]);
  vi.advanceTimersByTime(61_000);
  flood();
  expect(codes()).toEqual(["webhook_rejected"]);
  expect(of("health").at(-1)).toMatchObject({ state: "ready" });
});

test.each([
  [60, ["webhook_rejected"]],
  [-60, []],
])("a 401 that Telegram dates %i s from the last good delivery", (seconds, expected) => {
  const { probe, deliver, codes } = checked();
  deliver();
  const last_error_date = Math.round(Date.now() / 1000) + seconds;
  probe({
    url: HOOK,
    last_error_date,
    last_error_message: "Wrong response from the webhook: 401 Unauthorized",
  });
  expect(codes()).toEqual(expected);
});

test("where timers die with their request, the next update finds the press that went unanswered", () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const { deliver, codes } = checked();
  deliver({ update_id: 1, callback_query: { id: "1", from: { id: 1 } } });
  vi.advanceTimersByTime(10_000);
  deliver();
  expect(codes()).toEqual(["query_unanswered"]);
});

test("ignoreWarnings keeps only its own codes quiet, and must be a list", () => {
  const { publisher, codes } = checked({ ignoreWarnings: ["pending_dropped"] });
  publisher.start("polling");
  for (const code of ["pending_dropped", "mine"]) publisher.warn(code, "Fix it.");
  expect(codes()).toEqual(["mine"]);
  expect(() => checked({ ignoreWarnings: "pending_dropped" })).toThrow("must be an array of warning codes");
});

test.each([
  [{ message: "Request to 'sendMessage' timed out after 5 seconds" }, true],
  [{ name: "TimeoutError" }, true],
  [{ cause: { code: "ESOCKETTIMEDOUT" } }, true],
  [{ cause: { code: "UND_ERR_HEADERS_TIMEOUT", name: "HeadersTimeoutError" } }, true],
  [{ cause: { code: "UND_ERR_CONNECT_TIMEOUT", name: "ConnectTimeoutError" } }, false],
  [{ error: { code: "ETIMEDOUT" } }, false],
  [{ cause: { code: "ECONNREFUSED" } }, false],
  [
    { code: "ECONNRESET", message: "socket disconnected before secure TLS connection was established" },
    false,
  ],
])("reply_repeated after the failure %o", async (fields, notes) => {
  const { call, codes } = checked();
  const payload = { chat_id: 1, text: "paid" };
  await call("sendMessage", payload, Promise.reject(Object.assign(new Error(), fields))).catch(() => {});
  call("sendMessage", payload);
  expect(codes()).toEqual(notes ? ["reply_repeated"] : []);
});
