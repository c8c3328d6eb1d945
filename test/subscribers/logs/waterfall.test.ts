import { stripVTControlCharacters } from "node:util";
import { waterfall } from "gramscope/logs";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { runStep } from "../../../src/core/update/step.js";
import { widthOf } from "../../../src/subscribers/logs/text-width.js";
import { anUpdate, SECRET, TOKEN } from "../../core/support.js";
import { gate } from "../../support/changes.js";
import { CONTROLS, failUpdate, HOSTILE, heardBy, refusal, screen } from "./support.js";

beforeEach(() => {
  for (const name of ["NO_COLOR", "FORCE_COLOR", "COLUMNS", "TERM"]) vi.stubEnv(name, "");
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

function drawn(traits = {}) {
  const output = screen(traits);
  return { ...output, ...heardBy(waterfall({ stream: output.stream })) };
}

test("spans are nested, and their bars stand where their time was spent", () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  const { publisher, name, rows } = drawn({ columns: 70 });
  const call = (method, ms, reply) =>
    publisher.request({ method }, () => {
      vi.advanceTimersByTime(ms);
      return reply;
    });
  publisher.update(anUpdate(9), (scope) => {
    const handler = () => {
      vi.advanceTimersByTime(50);
      call("sendMessage", 100, refusal(429));
    };
    scope.middleware(
      "auth",
      () => scope.handler("command:start", handler),
      (next) => {
        vi.advanceTimersByTime(50);
        next();
        call("deleteMessage", 10, { ok: true });
      },
    );
  });
  expect(rows()).toEqual([
    `update 9 handled · ${name}`,
    "message                  ▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇  210ms",
    "├ auth                   ▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇  210ms self 60ms",
    "│ └ deleteMessage                            ▇   10ms",
    "└ command:start               ▇▇▇▇▇▇▇▇▇▇▇▇▇▇▇   150ms",
    "  └ sendMessage                    ▇▇▇▇▇▇▇▇▇▇   100ms 429 rate_limited",
    expect.stringMatching(/^command:start is at .*waterfall\.test\.ts:\d+\)$/),
  ]);
});

test("concurrent updates are drawn apart", async () => {
  const { publisher, text } = drawn();
  const gates = { first: gate(), second: gate() };
  const [first, second] = Object.entries(gates).map(([name, { opened }], id) =>
    publisher.update(anUpdate(id), (scope) =>
      scope.handler(name, () =>
        opened.then(() => publisher.request({ method: `${name}Call` }, () => ({ ok: true }))),
      ),
    ),
  );
  gates.second.open();
  await second;
  gates.first.open();
  await first;
  const charts = text().trim().split("\n\n");
  expect(charts.map((chart) => chart.match(/update \d|first\w*|second\w*/g))).toEqual([
    ["update 1", "second", "secondCall", "second"],
    ["update 0", "first", "firstCall", "first"],
  ]);
});

test("a halt and unfinished work are marked", () => {
  const { publisher, text } = drawn();
  const halt = () => void publisher.request({ method: "sendChatAction" }, () => gate().opened);
  publisher.update(anUpdate(), (scope) => scope.middleware("ban", () => {}, halt));
  expect(text()).toMatch(
    /^update 1 halted.*\n.*\n└ ban .* halted\n {2}└ sendChatAction +░+ +still running\n/,
  );
});

test("a plugin that handles the update is not marked as a halt", () => {
  const { publisher, text } = drawn();
  const scenes = { kind: "middleware", name: "scenes", container: true };
  publisher.runUpdate(anUpdate(), (state) => runStep(state, scenes, vi.fn(), () => {}));
  expect(text()).toMatch(/^update 1 handled.*\n.*\n└ scenes .* ended here\n/);
});

test("an update keeps a hundred spans, and still shows its error", async () => {
  const { publisher, rows } = drawn();
  const broadcast = async () => {
    for (let chat = 0; chat < 5000; chat++)
      publisher.request({ method: "sendMessage" }, () => ({ ok: true }));
    throw new RangeError("too many");
  };
  await publisher.update(anUpdate(), (scope) => scope.handler("broadcast", broadcast)).catch(() => {});
  expect(rows().slice(102)).toEqual([
    "… and 4901 more",
    "RangeError: too many",
    expect.stringMatching(/^broadcast is at /),
  ]);
});

test("an error cannot drive the terminal or show the token", async () => {
  const { publisher, rows, text } = drawn({ columns: 120 });
  await failUpdate(publisher, new Error(`${TOKEN} ${HOSTILE}`));
  expect(rows()).toHaveLength(5);
  expect(text()).not.toMatch(CONTROLS);
  expect(text()).not.toContain(SECRET);
});

test.each([
  [{}, true, true],
  [{}, false, false],
  [{ NO_COLOR: "1" }, true, false],
  [{ TERM: "dumb" }, true, false],
  [{ FORCE_COLOR: "1" }, false, true],
  [{ FORCE_COLOR: "0" }, true, false],
  [{ FORCE_COLOR: "1", NO_COLOR: "1" }, true, false],
])("with %j and isTTY %s, colour is %s", (env, isTTY, coloured) => {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const { publisher, text } = drawn({ isTTY });
  publisher.update(anUpdate(), () => {});
  expect(text().includes("\x1b[")).toBe(coloured);
});

test("no row is wider than the terminal, as it is resized", async () => {
  const { publisher, stream, rows } = drawn({ isTTY: true });
  const wide = "注文🛒".repeat(30);
  // Counted apart from the code under test: each of these three takes two columns.
  const columnsOf = (row) => stripVTControlCharacters(row).replace(/[注文🛒]/gu, "..").length;
  for (let columns = 1; columns <= 130; columns++) {
    stream.columns = columns;
    const before = rows().length;
    const handler = () => Promise.reject(new Error(wide));
    await publisher.update(anUpdate(columns), (scope) => scope.handler(wide, handler)).catch(() => {});
    const widest = Math.max(...rows().slice(before).map(columnsOf));
    expect(Math.min(columns, 120) - widest).toBeOneOf([0, 1]);
  }
});

test("a name that is too long keeps its start and its end", () => {
  const { publisher, rows } = drawn({ columns: 80 });
  const name = "scene:create-profile/step:3/action:next";
  publisher.update(anUpdate(), (scope) => scope.handler(name, () => {}));
  expect(rows()[2]).toMatch(/^└ scene:create-…ep:3\/action:next +▇/);
});

test("COLUMNS gives the width where there is no terminal", async () => {
  vi.stubEnv("COLUMNS", "40");
  const { publisher, rows } = drawn();
  await failUpdate(publisher, new Error("x".repeat(100)));
  expect(rows().at(-1)).toHaveLength(40);
});

test.each([
  ["привет", 6],
  ["한글ａ", 6],
  ["e\u0301", 1],
  ["👨‍👩‍👧", 2],
  ["🇺🇦", 2],
  ["❤️", 2],
  ["ｱ1#", 3],
])("%s takes %i columns", (text, columns) => {
  expect(widthOf(text)).toBe(columns);
});

test("a wrong option fails at once", () => {
  expect(() => waterfall({ width: 80 })).toThrow(/waterfall\(\): unknown option "width"/);
});

test("a chart tells of a wait in the queue, a handler that passed, and a step that did not wait", async () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  const { publisher, name, rows } = drawn();
  const update = anUpdate(9);
  const run = publisher.start("polling");
  await run.poll({}, async () => ({ ok: true, result: [update] }));
  vi.advanceTimersByTime(1500);
  const filter = { kind: "handler", name: "on:message" };
  publisher.runUpdate(update, (state) =>
    runStep(
      state,
      filter,
      () => gate().opened,
      (next) => void next(),
    ),
  );
  run.stop();
  expect(rows()).toEqual([
    `update 9 handled · ${name} · waited 1.50s`,
    expect.stringMatching(/^message .* incomplete$/),
    expect.stringMatching(/^└ on:message .* passed, self 0.0ms$/),
  ]);
});
