import { channels, flush } from "gramscope";
import { logs } from "gramscope/logs";
import { afterEach, describe, expect, test, vi } from "vitest";
import { anUpdate, SECRET, subscribed, TOKEN } from "../../core/support.js";
import { gate } from "../../support/changes.js";
import { CONTROLS, failUpdate, HOSTILE, heardBy, logged, refusal, screen } from "./support.js";

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

const fakeTimers = () => vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
const send = (publisher, reply, method = "sendMessage") => publisher.request({ method }, async () => reply);
const handle = (publisher, work) =>
  publisher.update(anUpdate(), (scope) => scope.handler("command:go", work));

describe("lines", () => {
  test("an update is one JSON line, with ids and without the user's words", async () => {
    const { publisher, name, saying, text } = logged();
    await handle(publisher, () => send(publisher, { ok: true }));
    expect(saying("update handled")).toEqual([
      {
        time: expect.stringMatching(/^\d{4}-.*Z$/),
        release: expect.any(String),
        pid: process.pid,
        hostname: expect.any(String),
        level: "info",
        message: "update handled",
        event: "update.stop",
        bot: name,
        updateId: 1,
        type: "message",
        messageKind: "text",
        outcome: "handled",
        handler: "command:go",
        chatId: 7,
        userId: 8,
        firstReply: expect.any(Number),
        duration: expect.any(Number),
      },
    ]);
    expect(text()).not.toMatch(/private words|sendMessage/);
  });

  test("debug adds requests, handlers, middleware and polls", async () => {
    const { publisher, at } = logged({ level: "debug" });
    const run = publisher.start("polling");
    await run.poll({}, async () => ({ ok: true, result: [] }));
    await publisher.update(anUpdate(), (scope) =>
      scope.middleware(
        "auth",
        () => scope.handler("command:go", () => send(publisher, { ok: true })),
        (next) => next(),
      ),
    );
    run.stop();
    expect(at("debug")).toMatchObject([
      { message: "poll finished", updatesCount: 0 },
      { message: "request succeeded", method: "sendMessage", updateId: 1 },
      { message: "handler finished", handler: "command:go" },
      { message: "middleware finished", middleware: "auth", selfDuration: expect.any(Number) },
      { message: "no longer receiving updates" },
    ]);
  });

  test("level error hears only the channels that it prints", async () => {
    const { publisher, lines } = logged({ level: "error" });
    const unheard = ["request", "polling", "health", "warning", "webhook.info", "updates.shutdown"];
    expect(unheard.filter((name) => channels[name].hasSubscribers)).toEqual([]);
    await failUpdate(publisher, new Error("boom"));
    expect(lines()).toMatchObject([{ message: "handler failed" }]);
  });

  test("a line carries the trace of its span, or of the nearest traced one", async () => {
    const { publisher, name, lines } = logged();
    const trace = { traceId: "a".repeat(32), spanId: "b".repeat(16) };
    subscribed({ "update.start": (event) => void Object.assign(event, trace) }, { bot: name });
    await failUpdate(publisher, new Error("boom"));
    expect(lines().slice(-2)).toMatchObject([trace, trace]);
  });

  test("a terminal gets readable lines, coloured unless NO_COLOR is set", async () => {
    for (const [NO_COLOR, coloured] of [
      ["", true],
      ["1", false],
    ]) {
      vi.stubEnv("TERM", "xterm").stubEnv("FORCE_COLOR", "").stubEnv("NO_COLOR", NO_COLOR);
      const { stream, rows } = screen({ isTTY: true });
      await handle(heardBy(logs({ stream })).publisher, () => {});
      const row = rows().at(-1);
      expect(row.includes("\x1b[")).toBe(coloured);
      if (!coloured)
        expect(row).toMatch(/^\d\d:\d\d:\d\d\.\d{3} INFO {2}\[logs-\d+] update handled updateId=1 /);
    }
  });

  test("a warning is logged in its own words, masked", () => {
    const { publisher, at } = logged();
    publisher.start("manual");
    publisher.warn("odd", `Do not use ${TOKEN}.`);
    expect(at("warn")).toMatchObject([{ code: "odd", message: "Do not use 123456789:[REDACTED]." }]);
  });

  test("each change of health has a line, and a stall names the stuck handler", async () => {
    fakeTimers();
    const { publisher, lines } = logged({}, { stallAfter: 1000 });
    const run = publisher.start("polling");
    const update = anUpdate(5);
    const stuck = gate();
    await run.poll({}, async () => ({ ok: true, result: [update] }));
    const handling = publisher.update(update, (scope) => scope.handler("command:stuck", () => stuck.opened));
    vi.advanceTimersByTime(1000);
    stuck.open();
    await handling;
    await run.poll({}, async () => ({ ok: true, result: [] }));
    run.stop();
    expect(lines().filter((line) => line.event === "health")).toMatchObject([
      { level: "info", state: "starting" },
      { level: "info", state: "ready" },
      { level: "warn", message: "bot is stalled", cause: "handler", handler: "command:stuck", updateId: 5 },
      { level: "info", state: "ready" },
      { level: "info", state: "stopped" },
    ]);
  });
});

describe("failures", () => {
  test("a failure has its redacted stack, causes and members", async () => {
    const { publisher, at, text } = logged();
    const cause = new AggregateError([Object.assign(new Error(`GET /bot${TOKEN}`), { code: "ECONNRESET" })]);
    await failUpdate(publisher, new TypeError("boom", { cause }));
    expect(at("warn", "error")).toMatchObject([
      {
        message: "handler failed",
        handler: "command:boom",
        err: {
          type: "TypeError",
          stack: expect.stringMatching(/^TypeError: boom\n +at .*logs\.test\.ts/),
          cause: { errors: [{ message: "GET /bot123456789:[REDACTED]", code: "ECONNRESET" }] },
        },
      },
    ]);
    expect(text()).not.toContain(SECRET);
  });

  test("the readable stack folds the frames of a package that called the bot, and JSON keeps them", async () => {
    const frames = (path, count) =>
      Array.from({ length: count }, (_, line) => `    at f (${path}:${line}:1)`);
    const thrower = frames("/app/node_modules/pg/query.js", 3);
    const own = frames("/app/bot.js", 3);
    const chain = frames("/app/node_modules/.pnpm/x@1/node_modules/@scope/chain/mod.js", 5);
    const short = frames("C:\\app\\node_modules\\grammy\\bot.js", 2);
    const stack = ["Error: boom", ...thrower, ...own, ...chain, ...short].join("\n");
    const [pretty, json] = [logged({ format: "pretty", level: "error" }), logged()];
    for (const { publisher } of [pretty, json])
      await failUpdate(publisher, Object.assign(new Error("boom"), { stack }));

    const folded = [...thrower, ...own, chain[0], "    … 4 more in @scope/chain", ...short];
    expect(pretty.rows().slice(2)).toEqual(folded.map((frame) => `    ${frame}`));
    expect(json.at("error")[0].err.stack).toBe(stack);
  });

  test.each([undefined, null, "text", 42, { a: 1 }])("a thrown %j is one failure", async (thrown) => {
    const { publisher, at } = logged();
    await failUpdate(publisher, thrown);
    expect(at("warn", "error")).toMatchObject([{ message: "handler failed", err: {} }]);
  });

  test("an update that is its own culprit has a single line", async () => {
    const { publisher, lines } = logged();
    await publisher.update(anUpdate(), async (scope) => scope.fail(new Error("too slow"), "timeout"));
    expect(lines().filter((line) => line.updateId === 1)).toMatchObject([
      { level: "error", message: "update timed out", err: { message: "too slow" } },
    ]);
  });

  test("of several refusals, only the one that escapes merges with the handler's line", async () => {
    const { publisher, at } = logged();
    await handle(publisher, async () => {
      await send(publisher, refusal(403), "sendPhoto");
      await send(publisher, refusal(403), "sendMessage");
      await send(publisher, refusal(400), "sendPhoto");
      throw new Error("wrapped", { cause: { error_code: 403, method: "sendPhoto" } });
    }).catch(() => {});
    expect(at("warn", "error")).toMatchObject([
      { message: "handler failed", method: "sendPhoto", errorCode: 403 },
      { message: "request refused", method: "sendMessage", errorCode: 403 },
      { message: "request refused", method: "sendPhoto", errorCode: 400 },
    ]);
  });

  test("a caught refusal is logged although its handler never ends", async () => {
    fakeTimers();
    const { publisher, at } = logged();
    await new Promise((sent) => handle(publisher, () => send(publisher, refusal(400)).then(sent).then(hang)));
    expect(at("warn")).toEqual([]);
    vi.advanceTimersByTime(999);
    expect(at("warn")).toMatchObject([{ message: "request refused", updateId: 1 }]);
  });

  test("a broadcast holds only its last few refusals back, and its count loses none", async () => {
    const { publisher, at } = logged();
    await handle(publisher, async () => {
      for (let chat = 0; chat < 100; chat++) await send(publisher, refusal(403));
      expect(at("warn")).toHaveLength(5);
    });
    await flush();
    expect(at("warn").slice(5)).toMatchObject([{ message: "request refused", repeats: 95 }]);
  });

  test("a refusal that escapes a handler which outlived its update is still one failure", async () => {
    const { publisher, at } = logged();
    const late = gate();
    let handling: Promise<unknown>;
    publisher.update(anUpdate(), (scope) => {
      handling = scope.handler("late", async () => {
        await late.opened;
        throw await send(publisher, refusal(403));
      });
    });
    late.open();
    await handling.catch(() => {});
    expect(at("warn", "error")).toMatchObject([{ message: "handler failed", errorCode: 403 }]);
  });

  test("unsubscribing writes what was held and leaves no listener", async () => {
    const before = process.listenerCount("exit");
    const { publisher, at, unsubscribe } = logged();
    await new Promise((sent) => handle(publisher, () => send(publisher, refusal(400)).then(sent).then(hang)));
    unsubscribe();
    expect(at("warn")).toHaveLength(1);
    expect(process.listenerCount("exit")).toBe(before);
  });

  test.each(["json", "pretty"])("hostile text forges no %s line", async (format) => {
    vi.stubEnv("NO_COLOR", "1");
    const { publisher, rows, text } = logged({ format, level: "warn" });
    await failUpdate(publisher, Object.assign(new Error(HOSTILE, { cause: HOSTILE }), { code: HOSTILE }));
    await send(publisher, refusal(400, HOSTILE));
    await flush();
    expect(rows().filter((row) => !row.startsWith("    "))).toHaveLength(2);
    expect(text()).not.toMatch(CONTROLS);
    expect(text()).not.toMatch(/^ +at forged/m);
  });
});

describe("floods", () => {
  test.each([502, 409])("a hot loop of %i polls is five lines and a count a minute", async (code) => {
    fakeTimers();
    const { publisher, saying } = logged();
    const run = publisher.start("polling");
    for (let poll = 0; poll < 500; poll++) await run.poll({}, async () => refusal(code));
    expect(saying("poll failed")).toHaveLength(5);
    vi.advanceTimersByTime(60_000);
    expect(saying("poll failed").slice(5)).toMatchObject([{ repeats: 495, err: { error_code: code } }]);
    expect(saying("request refused")).toEqual([]);
    run.stop();
  });

  test("a bot that keeps restarting is bounded, and its last health line is true", () => {
    const { publisher, lines, unsubscribe } = logged();
    for (let cycle = 0; cycle < 500; cycle++) publisher.start("polling").stop();
    unsubscribe();
    const health = lines().filter((line) => line.event === "health");
    expect(health).toHaveLength(31);
    expect(health.at(-1)).toMatchObject({ state: "stopped", repeats: 970 });
  });

  test.each([
    ["info", "error", { message: "bot shut down", err: { message: "boom" } }],
    ["warn", "warn", { message: "bot is stopped", cause: "conflict" }],
  ])("at level %s, routine restarts hide no %s line", (level, hidden, line) => {
    const { publisher, at } = logged({ level });
    for (let cycle = 0; cycle < 40; cycle++) publisher.start("polling").stop();
    const run = publisher.start("polling");
    run.ready();
    run.fail(Object.assign(new Error("boom"), { error_code: 409 }));
    expect(at(hidden)).toMatchObject([line]);
  });

  test("a failing subscriber is told once a failure, five times a minute", async () => {
    const { publisher, name, at } = logged();
    subscribed({ name: "broken", "update.stop": () => JSON.parse("{") }, { bot: name });
    await handle(publisher, () => {});
    expect(at("warn", "error")).toMatchObject([
      {
        message: "subscriber failed",
        subscriber: "broken",
        during: "update.stop",
        err: { type: "SyntaxError" },
      },
    ]);
    for (let update = 0; update < 100; update++) await handle(publisher, () => {});
    expect(at("warn", "error")).toHaveLength(5);
  });

  test("a webhook delivery error is logged once, not at each probe", async () => {
    vi.useFakeTimers();
    const info = { url: "set", pending_update_count: 3, last_error_date: 100, last_error_message: "502" };
    const getWebhookInfo = async () => info;
    const { publisher, at } = logged({}, { getWebhookInfo, probeWebhook: 1000 });
    await vi.advanceTimersByTimeAsync(3000);
    info.last_error_date = 200;
    await vi.advanceTimersByTimeAsync(3000);
    publisher.configure({ probeWebhook: false });
    expect(at("warn")).toMatchObject([
      {
        message: "webhook delivery failed",
        pendingUpdates: 3,
        lastErrorMessage: "502",
        lastErrorTime: 100_000,
      },
      { lastErrorTime: 200_000 },
    ]);
  });
});

test.each([
  [{ level: "loud" }, /"level" must be one of "debug", "info", "warn", "error", not "loud"/],
  [{ logger: { info() {} } }, /"logger" must be pino, winston, console/],
  [{ stream: "out.log" }, /"stream" must be a writable stream/],
  [{ logger: console, format: "json" }, /"format" has no effect with "logger"/],
  [{ pretty: true }, /unknown option "pretty"/],
  [console, /pass the logger as logs\({ logger }\)/],
])("wrong options fail at once (%#)", (options, message) => {
  expect(() => logs(options)).toThrow(message);
});

function hang() {
  return new Promise(() => {});
}
