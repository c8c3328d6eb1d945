import { createPublisher, type Subscriber, subscribe } from "gramscope";
import {
  bugsnag,
  type ErrorReport,
  flushReports,
  honeybadger,
  type ReportOptions,
  reportErrors,
  rollbar,
  sentry,
} from "gramscope/errors";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { gate } from "../../support/changes.js";

const secret = "AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw1";
const token = `123456789:${secret}`;

function setUp(options: ReportOptions = {}, send: (report: ErrorReport) => unknown = () => {}) {
  const reports: ErrorReport[] = [];
  const warnings: string[] = [];
  const failures: string[] = [];
  const reporter = reportErrors((report) => {
    reports.push(report);
    return send(report);
  }, options);
  const witness: Subscriber = {
    warning: ({ code, message }) => code === "reports_dropped" && warnings.push(message),
    "subscriber.error": ({ errorMessage }) => failures.push(errorMessage),
  };
  const unsubscribe = subscribe([witness, reporter]);
  onTestFinished(unsubscribe);

  const publisher = createPublisher({ token, name: "shop" });
  let updateId = 0;
  const handle = (work: () => unknown, { handler = "buy", user = 7 } = {}) => {
    const message = { text: "my pin", from: { id: user }, chat: { id: -user, type: "group" } };
    return publisher
      .update({ update_id: ++updateId, message }, async (scope) => scope.handler(handler, work))
      .catch((error) => error);
  };
  const fail = (thrown: unknown = new Error("boom"), where = {}) =>
    handle(() => {
      throw thrown;
    }, where);
  const failTimes = async (times: number, where = {}) => {
    for (let i = 0; i < times; i++) await fail(new Error(`order ${i}`), where);
  };
  const call = (method: string, reply: object = { ok: true }) =>
    publisher.request({ method, payload: { text: "a reply" } }, async () => reply);
  const { counts } = reporter;
  return { reports, warnings, failures, counts, publisher, handle, fail, failTimes, call, unsubscribe };
}

const useFakeClock = () => vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
afterEach(() => void vi.useRealTimers());

describe("a report", () => {
  test("is a redacted copy with the update's facts and earlier calls", async () => {
    const { reports, handle, call } = setUp();
    const original = Object.freeze(new RangeError("bad", { cause: new Error(`GET /bot${token}/getMe`) }));
    const caught = await handle(async () => {
      await call("sendChatAction");
      await call("sendMessage", { ok: false, error_code: 403, description: "bot was blocked by the user" });
      throw original;
    });

    expect(caught).toBe(original);
    const timed = { time: expect.any(Number), duration: expect.any(Number) };
    expect(reports).toEqual([
      {
        error: expect.any(RangeError),
        release: expect.any(String),
        site: expect.stringMatching(/^test\/subscribers\/errors\/reporter\.test\.ts:\d+$/),
        source: "handler",
        level: "error",
        time: expect.any(Number),
        bot: "shop",
        framework: "custom",
        handler: "buy",
        updateType: "message",
        updateId: 1,
        userId: 7,
        chatId: -7,
        chatType: "group",
        breadcrumbs: [
          { ...timed, method: "sendChatAction", ok: true },
          { ...timed, method: "sendMessage", ok: false, errorCode: 403, reason: "blocked" },
        ],
        fingerprint: ["shop", "buy", "RangeError", expect.stringMatching(/^reporter\.test\.ts:\d+$/)],
        tags: {
          "telegram.bot": "shop",
          "telegram.release": expect.any(String),
          "telegram.handler": "buy",
          "telegram.update_type": "message",
        },
        extra: {},
      },
    ]);
    expect(reports[0].error.stack).toBe(original.stack);
    expect(reports[0].error.cause.message).toBe("GET /bot123456789:[REDACTED]/getMe");
  });

  test("is made once, by the middleware that threw, though another catches the error", async () => {
    const { reports, publisher } = setUp();
    await publisher.update({ update_id: 1 }, (scope) =>
      scope.middleware(
        "boundary",
        () =>
          scope.middleware(
            "auth",
            () => {},
            () => Promise.reject(new Error("denied")),
          ),
        (next) => next().catch(() => {}),
      ),
    );
    expect(reports).toMatchObject([{ source: "middleware", middleware: "auth" }]);
  });

  test("names the handler that an update timed out in", async () => {
    const { reports, publisher } = setUp();
    const held = gate();
    await publisher.update({ update_id: 1 }, (scope) => {
      const handled = scope.handler("slow", () => held.opened);
      scope.fail(new Error("timed out"), "timeout");
      held.open();
      return handled;
    });
    expect(reports).toMatchObject([{ source: "update", handler: "slow" }]);
  });

  test("is fatal, and made once, for a failed init and for polling that dies", async () => {
    const { reports, publisher } = setUp();
    publisher.start("polling");
    await publisher.init(() => Promise.reject(new Error("no getMe"))).catch(() => {});
    publisher.start("polling").fail(new Error("no deleteWebhook"));
    const run = publisher.start("polling");
    run.ready();
    run.fail(Object.assign(new Error("Conflict"), { error_code: 409 }));
    publisher.start("polling").stop();
    expect(reports.map(({ source, level }) => `${level} ${source}`)).toEqual([
      "fatal bot.init",
      "fatal updates.init",
      "fatal bot.shutdown",
    ]);
  });

  test("carries the trace id of the span that failed", async () => {
    const { reports, fail } = setUp();
    onTestFinished(
      subscribe({ "update.start": (event) => Object.assign(event, { traceId: "t", spanId: "s" }) }),
    );
    await fail();
    expect(reports).toMatchObject([{ traceId: "t", spanId: "s" }]);
  });

  test("keeps the last 20 calls", async () => {
    const { reports, handle, call } = setUp();
    await handle(async () => {
      for (let i = 0; i < 100; i++) await call("sendMessage");
      await call("sendDice");
      throw new Error("boom");
    });
    expect(reports[0].breadcrumbs.map(({ method }) => method)).toEqual([
      ...Array(19).fill("sendMessage"),
      "sendDice",
    ]);
  });

  test("has no ids without includeIds, and content with includeContent", async () => {
    const anonymous = setUp({ includeIds: false });
    const verbose = setUp({ includeContent: true });
    await anonymous.handle(() => anonymous.call("sendMessage").then(() => Promise.reject(new Error("boom"))));
    expect(JSON.stringify(anonymous.reports)).not.toMatch(/userId|chatId|my pin|a reply/);
    expect(anonymous.reports).toMatchObject([{ updateId: 1 }]);
    expect(verbose.reports).toMatchObject([
      { update: { message: { text: "my pin" } }, breadcrumbs: [{ text: "a reply" }] },
    ]);
  });
});

describe("the fingerprint", () => {
  const distinct = (reports: ErrorReport[]) => new Set(reports.map((report) => `${report.fingerprint}`)).size;

  test("is the same whatever the user puts in the message", async () => {
    const { reports, fail } = setUp();
    const inputs = [
      "Alice",
      "x\n    at f (/app/a.js:1:1)",
      "y\n    at g (/app/b.js:2:2)\n".repeat(999),
      token,
    ];
    for (const [user, input] of inputs.entries()) await fail(new Error(`No such item: ${input}`), { user });
    expect(reports).toHaveLength(4);
    expect(distinct(reports)).toBe(1);
  });

  test("differs by handler, line, type, code and Telegram's reason", async () => {
    const { reports, fail } = setUp();
    const make = (fields = {}, Type = Error) => Object.assign(new Type("boom"), fields);
    await fail(make());
    await fail(make(), { handler: "sell" });
    await fail(new Error("boom"));
    await fail(make({}, TypeError));
    await fail(make({ code: "ECONNRESET" }));
    await fail(make({ error_code: 400, message: "message is not modified" }));
    await fail(make({ error_code: 400, message: "chat not found" }));
    expect(distinct(reports)).toBe(7);
  });

  test("takes the bot's own frame, without its folder", async () => {
    const { reports, fail } = setUp();
    const frames = [
      "f (/app/node_modules/pg/client.js:1:2)",
      "node:net:3:4",
      "async file:///r/42/shop.js:5:6",
    ];
    await fail(Object.assign(new Error("x"), { stack: ["Error: x", ...frames].join("\n    at ") }));
    expect(reports[0].fingerprint.at(-1)).toBe("shop.js:5");
  });
});

describe("beforeReport", () => {
  test("discards reports, which use up none of the limit", async () => {
    const { reports, counts, fail } = setUp({
      maxPerMinute: 1,
      beforeReport: (_report, event) => event.error !== "expected",
    });
    await fail("expected");
    await fail("surprise");
    expect(reports.map(({ error }) => error.message)).toEqual(["surprise"]);
    expect(counts).toMatchObject({ sent: 1, filtered: 1, dropped: 0 });
  });

  test("enriches reports, and cannot put the token in", async () => {
    const { reports, fail } = setUp({
      beforeReport(report, event) {
        const api = { token, [token]: 1n, self: {} };
        api.self = api;
        return { ...report, error: event.error, level: "warning", extra: { api } };
      },
    });
    await fail(new Error(token));
    const masked = "123456789:[REDACTED]";
    expect(reports).toMatchObject([{ level: "warning", error: { message: masked } }]);
    expect(reports[0].extra).toEqual({ api: { token: masked, [masked]: "1", self: "[Circular]" } });
  });

  test.each([
    ["throws", () => JSON.parse(""), /JSON/],
    ["is asynchronous", () => Promise.reject(new Error("late")), /must be synchronous/],
  ])("sends nothing, visibly, when it %s", async (_, beforeReport, message) => {
    const { reports, failures, fail } = setUp({ beforeReport });
    await fail();
    expect(reports).toEqual([]);
    expect(failures).toEqual([expect.stringMatching(message)]);
  });
});

describe("a storm", () => {
  test("is bounded and counted, and does not hide a new fault", async () => {
    useFakeClock();
    const { reports, warnings, counts, fail, failTimes } = setUp();
    await failTimes(500);
    await fail(new TypeError("new"));
    expect(reports).toHaveLength(21);
    expect(reports.at(-1).error.message).toBe("new");
    expect(counts).toMatchObject({ sent: 21, dropped: 480 });
    expect(warnings).toEqual([expect.stringContaining("(1 so far)")]);

    vi.advanceTimersByTime(60_000);
    expect(warnings.at(-1)).toContain("(480 so far)");
    await failTimes(2);
    expect(reports.slice(21).map(({ dropped }) => dropped)).toEqual([480, undefined]);
    vi.advanceTimersByTime(60_000);
    expect(warnings).toHaveLength(2);
    expect(vi.getTimerCount()).toBe(0);
  });

  test("of many faults leaves half of the limit to new ones", async () => {
    const { counts, failTimes } = setUp();
    for (let fault = 0; fault < 10; fault++) await failTimes(30, { handler: `noisy ${fault}` });
    expect(counts.sent).toBe(60);
    for (let fault = 0; fault < 99; fault++) await failTimes(1, { handler: `new ${fault}` });
    expect(counts.sent).toBe(100);
  });

  test("has its last drops told on unsubscribing", async () => {
    const { warnings, failTimes, unsubscribe } = setUp({ maxPerFault: 1 });
    await failTimes(4);
    unsubscribe();
    expect(warnings.at(-1)).toContain("(3 so far)");
  });
});

describe("delivery", () => {
  test("to a hanging tracker holds up no update, stays bounded, and resumes", async () => {
    useFakeClock();
    const hang = gate();
    onTestFinished(() => hang.open());
    let answer: Promise<void> | undefined = hang.opened;
    const { counts, warnings, failTimes } = setUp({ maxPending: 3 }, () => answer);
    await failTimes(10);
    expect(counts).toMatchObject({ sent: 3, pending: 3, dropped: 7 });
    expect(warnings[0]).toContain("maxPending");

    for (let minute = 0; minute < 60; minute++) {
      vi.advanceTimersByTime(60_000);
      await failTimes(2);
    }
    // One more after 1, 2, 4, 8 and 16 minutes.
    expect(counts.pending).toBe(8);

    answer = undefined;
    vi.advanceTimersByTime(5 * 60_000);
    await failTimes(5);
    expect(counts).toMatchObject({ sent: 13, pending: 0, failed: 8 });
  });

  test.each([
    ["throws", () => JSON.parse("")],
    ["rejects", () => Promise.reject(new Error("down"))],
  ])("by a function that %s is counted and visible", async (_, send) => {
    const { counts, failures, fail } = setUp({}, send);
    expect(await fail("original")).toBe("original");
    await expect.poll(() => failures).toHaveLength(1);
    expect(counts).toMatchObject({ sent: 1, failed: 1, pending: 0 });
  });

  test("is awaited by flushReports, which gives up in time and leaves no listener", async () => {
    const listeners = process.listenerCount("uncaughtExceptionMonitor");
    const answer = gate();
    await setUp({}, () => answer.opened).fail();
    expect(await flushReports(1)).toBe(false);
    const flushed = flushReports(60_000);
    answer.open();
    expect(await flushed).toBe(true);
    expect(process.listenerCount("uncaughtExceptionMonitor")).toBe(listeners);
  });
});

test.each([
  [() => sentry(undefined), /sentry\(\): pass the module.*Got undefined, which has no captureException/],
  [() => sentry("https://key@host/1"), /Got a string, which/],
  [() => honeybadger({ notify() {} }), /honeybadger\(\): pass the client.*no notifyAsync/],
  [() => bugsnag({ notify() {} }), /bugsnag\(\): pass the client.*no addOnError/],
  [() => rollbar(console), /rollbar\(\): pass an instance.*no wait/],
  [() => reportErrors({}), /pass the function that sends a report, not an object/],
  [() => reportErrors(() => {}, { maxPerFault: 0 }), /"maxPerFault" must be a whole number from 1/],
  [() => reportErrors(() => {}, { ids: false }), /unknown option "ids".*includeIds/],
  [() => flushReports(-1), /"timeout" must be a number of milliseconds/],
])("a wrong argument is named: %#", (make, message) => {
  expect(make).toThrow(message);
});
