import fc from "fast-check";
import { bots, createPublisher, current, health, named } from "gramscope";
import { describe, expect, test } from "vitest";
import { gate } from "../support/changes.js";
import { anUpdate, heardPublisher, SECRET, TOKEN } from "./support.js";

const refusal = (error_code, description, parameters?) => ({
  ok: false,
  error_code,
  description,
  parameters,
});

describe("a request", () => {
  test.each([
    [429, "Too Many Requests: retry after 3", "rate_limited"],
    [403, "Forbidden: bot was blocked by the user", "blocked"],
    [403, "Forbidden: user is deactivated", "blocked"],
    [403, "Forbidden: bot can't initiate conversation with a user", "forbidden"],
    [400, "Bad Request: chat not found", "chat_not_found"],
    [400, "Bad Request: group chat was upgraded to a supergroup chat", "chat_migrated"],
    [400, "Bad Request: message to delete not found", "message_not_found"],
    [400, "Bad Request: message is not modified: specified new message content", "not_modified"],
    [400, "Bad Request: can't parse entities: Unsupported start tag", "bad_markup"],
    [400, "Bad Request: query is too old and response timeout expired", "query_expired"],
    [409, "Conflict: terminated by other getUpdates request", "conflict"],
    [401, "Unauthorized", "unauthorized"],
    [502, "Bad Gateway", "server_error"],
    [400, "Bad Request: something new", "other"],
  ])("refused with %i %j has the reason %s", (errorCode, description, reason) => {
    const { publisher, of } = heardPublisher();
    publisher.request({ method: "sendMessage" }, () => refusal(errorCode, description));
    expect(of("request.stop")).toMatchObject([{ ok: false, errorCode, reason }]);
  });

  test("keeps what Telegram quotes out of its description and its reason", () => {
    const { publisher, of } = heardPublisher();
    const words =
      'Bad Request: can\'t parse entities: Unsupported start tag "chat not found" at byte offset 3';
    publisher.request({ method: "sendMessage" }, () => refusal(400, words));
    expect(of("request.stop")).toMatchObject([
      { reason: "bad_markup", description: expect.stringContaining('tag "…" at') },
    ]);
  });

  test("with a method name from outside is `other`", () => {
    const { publisher, of } = heardPublisher();
    publisher.request({ method: "send\nMessage?x=1" }, () => ({ ok: true }));
    expect(of("request.stop")).toMatchObject([{ method: "other" }]);
  });
});

describe("an update", () => {
  const now = () => Math.floor(Date.now() / 1000);

  test("counts an edit's lag from the edit, has none for a button, and none below zero", () => {
    const { publisher, of } = heardPublisher();
    for (const update of [
      { edited_message: { date: now() - 9000, edit_date: now() - 420 } },
      { callback_query: { from: { id: 8 }, message: { date: now() - 9000, chat: { id: 7 } } } },
      { message: { date: now() + 60 } },
    ]) {
      publisher.update(update, () => {});
    }
    const [edit, button, early] = of("update.stop");
    expect(edit.lag).toBeGreaterThanOrEqual(420_000);
    expect(edit.lag).toBeLessThan(480_000);
    expect(button).toMatchObject({ type: "callback_query", chatId: 7, userId: 8 });
    expect(button).not.toHaveProperty("lag");
    expect(early.lag).toBe(0);
  });

  test("is a duplicate only within the last 10,000 ids", () => {
    const { publisher, of } = heardPublisher();
    for (let id = 0; id <= 10_000; id++) publisher.update({ update_id: id }, () => {});
    for (const id of [1, 0]) publisher.update({ update_id: id }, () => {});
    const duplicates = of("update.stop").filter((event) => event.duplicate);
    expect(duplicates).toMatchObject([{ updateId: 1, type: "other" }]);
  });

  test("has names that are short, printable and free of the token", () => {
    const { publisher, of } = heardPublisher();
    publisher.update(anUpdate(), (scope) => scope.handler(`a\n\x1b[2J${TOKEN}${"b".repeat(500)}`, () => {}));
    const [{ handler }] = of("handler.stop");
    expect(handler).toHaveLength(120);
    expect(handler).toMatch(/^a\\n\\u001b\[2J123456789:\[REDACTED]b+…$/);
  });

  test("that the framework ends from outside is not ended again", async () => {
    const { publisher, of, name } = heardPublisher();
    const held = gate();
    const running = publisher.update(anUpdate(), (scope) => {
      const handled = scope.handler("slow", () => held.opened);
      expect(bots().find(({ bot }) => bot === name)).toMatchObject({ updatesInFlight: 1 });
      scope.fail(new Error("too slow"), "timeout");
      return handled;
    });
    held.open();
    await running;
    expect(of("update.exception")).toMatchObject([{ outcome: "timeout", handler: "slow", culprit: true }]);
    expect(of("update.stop")).toEqual([]);
    expect(bots().find(({ bot }) => bot === name)).toMatchObject({ updatesInFlight: 0 });
  });

  test("blames an error that is thrown again in a later update again", () => {
    const { publisher, of } = heardPublisher();
    const shared = new Error("cached");
    const fail = () => {
      throw shared;
    };
    for (const id of [1, 2]) {
      expect(() => publisher.update(anUpdate(id), (scope) => scope.handler("h", fail))).toThrow(shared);
    }
    expect(of("handler.exception").map((event) => event.culprit)).toEqual([true, true]);
    expect(of("update.exception").map((event) => event.culprit)).toEqual([false, false]);
  });
});

test("malformed updates and replies pass through untouched, and give well-typed events", () => {
  const keys = "update_id message edited_message callback_query chat from id type date edit_date".split(" ");
  keys.push(..."ok result error_code description parameters retry_after username timeout".split(" "));
  const junk = fc.anything({ key: fc.constantFrom(...keys), withBigInt: true, withNullPrototype: true });
  const huge = fc.constant({ message: { chat: { type: "x".repeat(1e6) } }, description: "x".repeat(1e6) });
  const { publisher, heard, of } = heardPublisher();
  const run = publisher.start("polling");
  fc.assert(
    fc.property(fc.oneof(junk, huge), (value) => {
      expect(publisher.update(value, () => value)).toBe(value);
      expect(publisher.request({ method: "getMe", payload: value }, () => value)).toBe(value);
      expect(run.poll({ payload: value }, () => value)).toBe(value);
    }),
    { seed: 1, numRuns: 300 },
  );
  run.stop();

  expect(of("update.stop")).toHaveLength(300);
  expect(of("request.stop")).toHaveLength(600);
  expect(of("polling.stop").length + of("polling.exception").length).toBe(300);
  const isSound = (value) =>
    typeof value === "boolean" ||
    Number.isFinite(value) ||
    (typeof value === "string" && value.length < 5000);
  expect(heard.flatMap(([, event]) => Object.entries(event)).filter(([, value]) => !isSound(value))).toEqual(
    [],
  );
});

test("current() tells interleaved updates apart, and is undefined outside them", async () => {
  const { publisher, name } = heardPublisher();
  expect(current()).toBeUndefined();
  const held = gate();
  const both = [1, 2].map((id) =>
    publisher.update(anUpdate(id, { from: { id: id * 10 } }), (scope) =>
      scope.handler(`h${id}`, () => held.opened.then(current)),
    ),
  );
  held.open();
  expect(await Promise.all(both)).toEqual([
    { bot: name, updateId: 1, chatId: 7, userId: 10, handler: "h1" },
    { bot: name, updateId: 2, chatId: 7, userId: 20, handler: "h2" },
  ]);
});

describe("a wrong argument", () => {
  test.each([
    [() => createPublisher({}), /"token" must be a string/],
    [() => createPublisher({ token: TOKEN, stallAfter: "5s" }), /"stallAfter" must be a number.*not "5s"/],
    [() => createPublisher({ token: TOKEN, name: " " }), /"name" must be a non-empty string/],
    [() => createPublisher({ token: TOKEN, nmae: "x" }), /unknown option "nmae". The options are: name/],
    [() => createPublisher({ token: TOKEN, probeWebhook: true }), /needs the "getWebhookInfo" option/],
    [() => createPublisher({ token: TOKEN, secrets: SECRET }), /non-empty strings\.$/],
    [() => named("", () => {}), /the name must be a non-empty string/],
    [() => named("auth", undefined), /expected a middleware/],
    [() => health(), /expected the name of a bot/],
  ])("fails at once and says what is allowed (%#)", (call, message) => {
    expect(call).toThrow(TypeError);
    expect(call).toThrow(message);
  });
});
