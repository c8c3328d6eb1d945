import { captureError, channels, current, flush, warn } from "gramscope";
import { reportErrors } from "gramscope/errors";
import { logs, waterfall } from "gramscope/logs";
import { pino } from "pino";
import { afterEach, describe, expect, test, vi } from "vitest";
import { anUpdate, subscribed } from "../../core/support.js";
import { gate } from "../../support/changes.js";
import { heardBy, logged, refusal, screen } from "./support.js";

// Errors that end no span, the fields that tell where to look, and hosts whose timers cannot be trusted.

afterEach(() => void vi.useRealTimers());
current();

const send = (publisher, reply, chat_id = 7) =>
  publisher.request({ method: "sendMessage", payload: { chat_id } }, () => reply);
const handle = (publisher, work) => publisher.update(anUpdate(), (scope) => scope.handler("go", work));

function observed(options = {}) {
  const output = logged(options);
  const reports = [];
  subscribed(
    reportErrors((report) => reports.push(report), options),
    { bot: output.name },
  );
  return { ...output, reports };
}

describe("an error that the bot catches", () => {
  test("in a boundary is one error line and one report, and its update has failed", async () => {
    const { publisher, at, saying, reports } = observed();
    const handler = (scope) => () => scope.handler("go", () => Promise.reject(new Error("boom")));
    await publisher.update(anUpdate(), (scope) =>
      scope.middleware("boundary", handler(scope), (next) => next().catch(() => {})),
    );
    expect(at("warn", "error")).toMatchObject([{ message: "handler failed" }]);
    expect(saying("update failed")).toMatchObject([{ level: "info", outcome: "error" }]);
    expect(reports).toMatchObject([{ source: "handler" }]);
  });

  test("and captures is one error line and one report, with its update, trace and calls", () => {
    const { publisher, name, at, reports } = observed();
    const trace = { traceId: "a".repeat(32), spanId: "b".repeat(16) };
    subscribed({ "update.start": (event) => void Object.assign(event, trace) }, { bot: name });
    handle(publisher, () =>
      captureError(Object.assign(new Error("boom"), send(publisher, refusal(403), 99))),
    );
    const where = { ...trace, updateId: 1, handler: "go", chatId: 7, userId: 8 };
    expect(at("warn", "error")).toMatchObject([
      {
        ...where,
        message: "error captured",
        method: "sendMessage",
        targetChatId: 99,
        err: { message: "boom" },
      },
    ]);
    expect(reports).toMatchObject([
      {
        ...where,
        source: "error.captured",
        level: "error",
        chatType: "private",
        breadcrumbs: [{ chatId: 99 }],
      },
    ]);
  });

  test("outside any update is still logged and reported", () => {
    const { at, reports } = observed();
    const other = heardBy({});
    captureError(new Error("boom"));
    expect(at("error")).toMatchObject([{ message: "error captured", bot: "unknown" }]);
    expect(reports).toMatchObject([{ bot: "unknown", source: "error.captured" }]);
    expect(reports[0]).not.toHaveProperty("updateId");
    other.unsubscribe();
  });

  test("is drawn below its update, or alone", () => {
    const { stream, rows } = screen();
    const { publisher } = heardBy(waterfall({ stream }));
    handle(publisher, () => captureError(new Error("inside")));
    captureError(new Error("outside"));
    expect(rows()[0]).toMatch(/^update 1 error/);
    expect(rows().slice(3)).toEqual([
      "Error: inside",
      expect.stringMatching(/^go is at test.+:\d+$/),
      expect.stringMatching(/^error captured · /),
      "Error: outside",
    ]);
  });
});

describe("fields", () => {
  const MIGRATED = {
    ...refusal(400, "Bad Request: group chat was upgraded to a supergroup chat"),
    parameters: { migrate_to_chat_id: -1002 },
  };

  test("includeIds: false leaves every chat and user out of lines and reports", async () => {
    const { publisher, lines, reports } = observed({ includeIds: false });
    handle(publisher, () => {
      send(publisher, MIGRATED, -5);
      captureError(Object.assign(new Error(), send(publisher, refusal(403), 99)));
    });
    expect(lines().filter(({ updateId }) => updateId === 1)).toHaveLength(3);
    expect(reports).toHaveLength(1);
    expect(JSON.stringify([lines(), reports])).not.toMatch(/chatId|userId/i);
  });

  test("a call that outlives its update is late, and a handler has its own time", async () => {
    const { publisher, saying } = logged({ level: "debug" });
    await handle(publisher, () => void setImmediate(() => send(publisher, { ok: true })));
    await new Promise(setImmediate);
    expect(saying("request succeeded")).toMatchObject([{ updateId: 1, late: true, chatId: 7 }]);
    expect(saying("handler finished")).toMatchObject([{ selfDuration: expect.any(Number) }]);
  });

  test("an update tells how long it waited, and that a step did not wait", async () => {
    const { publisher, lines } = logged();
    const update = anUpdate();
    const run = publisher.start("polling");
    await run.poll({}, async () => ({ ok: true, result: [update] }));
    publisher.update(update, (scope) =>
      scope.middleware(
        "gate",
        () => new Promise(() => {}),
        (next) => void next(),
      ),
    );
    run.stop();
    expect(lines().find(({ event }) => event === "update.stop")).toMatchObject({
      incomplete: true,
      waited: expect.any(Number),
    });
  });

  test("a blocked event loop says for how long", () => {
    const { name, at } = logged();
    channels.health.publish({
      id: Infinity,
      bot: name,
      state: "stalled",
      cause: "event_loop",
      blockedFor: 4000,
    });
    expect(at("warn")).toMatchObject([{ cause: "event_loop", blockedFor: 4000 }]);
  });

  test("a warning's line has its level", () => {
    const { name, lines } = logged();
    warn({ bot: name }, "meant", "This may be meant.", { level: "info" });
    expect(lines()).toMatchObject([{ level: "info", code: "meant" }]);
  });
});

describe("a flood", () => {
  const broadcast = (publisher, count) =>
    handle(publisher, () => Array.from({ length: count }, () => send(publisher, refusal(403))));

  test("has its count within a second of its end, and at debug every line", () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const { publisher, at, saying } = logged({ level: "debug" });
    broadcast(publisher, 700);
    vi.advanceTimersByTime(999);
    expect(at("warn").map(({ repeats }) => repeats ?? 1)).toEqual([1, 1, 1, 1, 1, 695]);
    expect(saying("request refused").filter(({ level }) => level === "debug")).toHaveLength(695);
  });

  test("that drips gets few counts, which add up", () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const { publisher, at } = logged();
    for (let second = 0; second < 60; second += 2) {
      broadcast(publisher, 1);
      vi.advanceTimersByTime(2000);
    }
    expect(at("warn").map(({ repeats }) => repeats ?? 1)).toEqual([1, 1, 1, 1, 1, 1, 1, 23]);
  });

  test("hides no other kind of refusal, and a flush does not renew its allowance", async () => {
    const { publisher, at } = logged();
    broadcast(publisher, 5);
    await flush();
    broadcast(publisher, 5);
    handle(publisher, () => send(publisher, refusal(400)));
    expect(at("warn").map(({ errorCode }) => errorCode)).toEqual([403, 403, 403, 403, 403, 400]);
  });
});

describe("where timers die", () => {
  /** Returns the function that lets time pass. */
  function deadTimers() {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
    return (ms) => void vi.clearAllTimers().advanceTimersByTime(ms);
  }

  test("the next update writes what is overdue, and a new minute begins", () => {
    const pass = deadTimers();
    const { publisher, at } = logged();
    for (let update = 0; update < 8; update++) handle(publisher, () => send(publisher, refusal(403)));
    handle(publisher, () => new Promise(() => send(publisher, refusal(400))));
    pass(61_000);
    handle(publisher, () => send(publisher, refusal(403)));
    expect(
      at("warn")
        .slice(5)
        .map(({ errorCode, repeats }) => [errorCode, repeats]),
    ).toEqual([
      [403, 3],
      [400, undefined],
      [403, undefined],
    ]);
  });

  test("dropped reports are told again after a minute, and at a flush", async () => {
    const pass = deadTimers();
    const told = [];
    const { publisher } = heardBy([
      reportErrors(() => {}, { maxPerMinute: 1 }),
      { warning: ({ message }) => told.push(/\d+ so far/.exec(message)[0]) },
    ]);
    const fail = (times) =>
      Array.from({ length: times }, () => handle(publisher, () => captureError(new Error())));
    fail(4);
    pass(61_000);
    fail(2);
    expect(told).toEqual(["1 so far", "3 so far"]);
    await flush();
    expect(told).toEqual(["1 so far", "3 so far", "4 so far"]);
  });
});

describe("flush", () => {
  test.each([true, false])("waits for a report, and tells whether it got through: %s", async (delivered) => {
    const answer = gate();
    const { publisher } = heardBy([
      reportErrors(() => answer.opened.then(() => delivered || Promise.reject())),
      { warning() {} },
    ]);
    handle(publisher, () => captureError(new Error()));
    expect(await flush(1)).toBe(false);
    const flushed = flush();
    answer.open();
    expect(await flushed).toBe(delivered);
  });

  test.each([
    ["pino's buffer", (opened) => pino({}, { write() {}, flush: (done) => opened.then(() => done()) })],
    [
      "an asynchronous logger",
      (opened) =>
        Object.fromEntries(["debug", "info", "warn", "error"].map((level) => [level, () => opened])),
    ],
  ])("waits for %s", async (_, makeLogger) => {
    const written = gate();
    handle(heardBy(logs({ logger: makeLogger(written.opened) })).publisher, () => {});
    expect(await flush(1)).toBe(false);
    written.open();
    expect(await flush()).toBe(true);
  });
});
