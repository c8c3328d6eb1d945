import { Console } from "node:console";
import { channels, flush } from "gramscope";
import { logs } from "gramscope/logs";
import { pino } from "pino";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import winston from "winston";
import { anUpdate, SECRET, TOKEN } from "../../core/support.js";
import { CONTROLS, failUpdate, HOSTILE, heardBy, refusal, screen } from "./support.js";

const aWinston = (stream, options = {}) =>
  winston.createLogger({ transports: [new winston.transports.Stream({ stream })], ...options });

const structured = [
  { kind: "pino", make: (stream) => pino(stream), text: "msg", warn: 40, error: 50 },
  { kind: "a pino child", make: (stream) => pino(stream).child({ a: 1 }), text: "msg", warn: 40, error: 50 },
  { kind: "winston", make: aWinston, text: "message", warn: "warn", error: "error" },
  {
    kind: "winston with syslog levels",
    make: (stream) => aWinston(stream, { levels: winston.config.syslog.levels }),
    text: "message",
    warn: "warning",
    error: "error",
  },
];

describe.each(structured)("$kind", ({ make, text, warn, error }) => {
  const setUp = (options = {}) => {
    const output = screen();
    const logger = make(output.stream);
    return { ...output, logger, ...heardBy(logs({ logger, ...options })) };
  };

  test("gets its message, fields, level and error where it expects them", async () => {
    const output = setUp();
    await failUpdate(output.publisher, new TypeError("boom", { cause: new Error(`deep ${TOKEN}`) }));
    output.publisher.request({ method: "sendMessage" }, () => refusal(429));
    await flush();
    output.publisher.warn("odd", "A warning about /%d/.");
    expect(output.at(warn, error)).toMatchObject([
      {
        level: error,
        [text]: "handler failed",
        handler: "command:boom",
        err: { type: "TypeError", stack: expect.stringContaining("loggers.test.ts") },
      },
      { level: warn, [text]: "request refused", reason: "rate_limited" },
      { level: warn, code: "odd" },
    ]);
    expect(output.text()).toContain("deep 123456789:[REDACTED]");
    expect(output.text()).not.toContain(SECRET);
  });

  test("its own level decides, also when it changes, unless level is given", () => {
    for (const [options, expected] of [
      [{}, ["getChat"]],
      [{ level: "info" }, []],
    ]) {
      const { publisher, logger, lines } = setUp(options);
      publisher.request({ method: "getMe" }, () => ({ ok: true }));
      logger.level = "debug";
      publisher.request({ method: "getChat" }, () => ({ ok: true }));
      expect(lines().map((line) => line.method)).toEqual(expected);
    }
  });

  test("middleware that goes well is heard only while its level is debug", () => {
    const { publisher, logger, lines, unsubscribe } = setUp();
    const heardAt = (level) => {
      logger.level = level;
      publisher.update(anUpdate(), (scope) => scope.middleware(level, vi.fn(), (next) => next()));
      return channels.middleware.asyncEnd.hasSubscribers;
    };
    expect(["info", "debug", "error", "debug"].map(heardAt)).toEqual([false, true, false, true]);
    expect(lines().flatMap((line) => line.middleware ?? [])).toEqual(["debug", "debug"]);
    unsubscribe();
    expect(channels.middleware.hasSubscribers).toBe(false);
  });

  test("hostile text is harmless even after the JSON is decoded, as a prettifier does", async () => {
    const { publisher, lines } = setUp({ level: "warn" });
    await failUpdate(publisher, new Error(HOSTILE, { cause: new Error(HOSTILE) }));
    publisher.request({ method: "sendMessage" }, () => refusal(400, HOSTILE));
    await flush();
    const decoded = stringsIn(lines()).join("\n");
    expect(lines()).toHaveLength(2);
    expect(decoded).toContain("forged");
    expect(decoded).not.toMatch(CONTROLS);
    expect(decoded).not.toMatch(/^(?:{| +at forged)/m);
  });
});

test("one winston transport at debug gets the debug lines", () => {
  const { stream, saying } = screen();
  const logger = winston.createLogger({
    transports: [new winston.transports.Stream({ stream, level: "debug" })],
  });
  heardBy(logs({ logger })).publisher.request({ method: "getMe" }, () => ({ ok: true }));
  expect(saying("request succeeded")).toHaveLength(1);
});

test("winston's default logger follows its level", () => {
  const { stream, saying } = screen();
  winston.configure({ level: "debug", transports: [new winston.transports.Stream({ stream })] });
  heardBy(logs({ logger: winston })).publisher.request({ method: "getMe" }, () => ({ ok: true }));
  expect(saying("request succeeded")).toMatchObject([{ method: "getMe" }]);
});

test("a console gets one readable line, on the stream of its level", async () => {
  const [out, err] = [screen(), screen()];
  const { publisher } = heardBy(logs({ logger: new Console(out.stream, err.stream) }));
  await failUpdate(publisher, new Error(HOSTILE), anUpdate(3));
  expect(out.rows().at(-1)).toMatch(/^\[logs-\d+] update failed updateId=3 .* duration=\S+$/);
  expect(err.rows()[0]).toMatch(/^\[logs-\d+] handler failed updateId=3 /);
  expect(err.rows().filter((row) => !row.startsWith("    "))).toHaveLength(1);
  expect(err.text()).toContain("%s%o");
  expect(err.text()).not.toMatch(CONTROLS);
});

test("any other logger gets the message and then plain fields", async () => {
  const logger = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  await failUpdate(heardBy(logs({ logger })).publisher, new Error("boom"));
  expect(JSON.parse(JSON.stringify(logger.error.mock.calls))).toMatchObject([
    ["handler failed", { handler: "command:boom", err: { message: "boom" } }],
  ]);
  expect(logger.debug).not.toHaveBeenCalled();
});

test.each([
  ["throws", () => JSON.parse("{")],
  ["rejects", async () => JSON.parse("{")],
])("a logger that %s is reported to the process and spares the bot", async (_how, broken) => {
  const emitWarning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => emitWarning.mockRestore());
  const { publisher } = heardBy(
    logs({ logger: { debug: broken, info: broken, warn: broken, error: broken } }),
  );
  expect(publisher.update(anUpdate(), () => "result")).toBe("result");
  await new Promise(setImmediate);
  expect(emitWarning.mock.calls).toEqual([[expect.stringMatching(/"logs" failed/), "GramscopeWarning"]]);
});

function stringsIn(value) {
  return typeof value === "object" ? Object.values(value).flatMap(stringsIn) : [String(value)];
}
