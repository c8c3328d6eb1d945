import { setImmediate as turn } from "node:timers/promises";
import { captureError, span } from "gramscope";
import { waterfall } from "gramscope/logs";
import { expect, test } from "vitest";
import { OperationNames } from "../../src/history/collect/operations.js";
import { collectAll, Tallies, UpdateCollector } from "../../src/history/collect.js";
import { splitOf } from "../../src/history/split.js";
import { isNotable } from "../../src/history/update.js";
import { limits } from "../../src/util/limits.js";
import { screen } from "../subscribers/logs/support.js";
import { aBot, backEnd, fetchText } from "./support.js";

function collected(options = {}) {
  const bot = aBot();
  const entries = [];
  const emit = (entry) => void entries.push(entry);
  const tallies = new Tallies(() => {});
  bot.hear(collectAll(emit, new UpdateCollector(emit, options), tallies));
  return { ...bot, tallies, update: () => entries.find(({ kind }) => kind === "update") };
}

/** The counts of a series by name, whichever slots they fell in. */
function countsOf(rollups, series) {
  const counts = {};
  for (const rollup of rollups.filter((one) => one.series === series)) {
    counts[rollup.name] ??= {};
    for (const [key, amount] of Object.entries(rollup.counts))
      counts[rollup.name][key] = (counts[rollup.name][key] ?? 0) + amount;
  }
  return counts;
}

const at = (operation, offset, duration?) =>
  operation === "telegram"
    ? { kind: "request", offset, duration }
    : { kind: "operation", operation, offset, duration };

test.each([
  ["in turn", [at("db", 0, 10), at("http", 10, 50), at("telegram", 70, 20)], [20, 50, 10, 20]],
  ["side by side", [at("http", 0, 50), at("http", 10, 60), at("http", 20, 5)], [0, 70, 0, 30]],
  [
    "of several kinds at once",
    [at("telegram", 0, 30), at("http", 10, 50), at("db", 20, 10)],
    [10, 40, 10, 40],
  ],
  ["in the author's own span", [at("custom", 0, 100), at("db", 10, 10)], [0, 0, 10, 90]],
  ["still open or late", [at("http", 40), at("db", 90, 500), at("telegram", 200, 10)], [0, 50, 10, 40]],
])("splits 100 ms with calls %s", (_how, spans, [telegram, http, db, rest]) => {
  expect(splitOf({ spans, duration: 100 })).toEqual({ telegram, http, db, rest });
});

test("an update's entry and the roll-ups have its operations, and a failure that the bot ignored", async () => {
  const { url, host } = await backEnd();
  const { handle, update, tallies } = collected();
  await handle(() => span("think", () => fetchText(`${url}/status/500`)));

  expect(update()).toMatchObject({ outcome: "handled", calls: 0, failedCalls: 0, failedOperations: 1 });
  expect(update().spans).toMatchObject([
    { kind: "handler" },
    { kind: "operation", operation: "custom", name: "think", parent: 1 },
    { operation: "http", name: "GET", host, status: 500, failure: { reason: "500" }, parent: 2 },
  ]);
  expect(isNotable(update(), Infinity)).toBe(true);
  const rollups = tallies.take();
  expect(countsOf(rollups, "operation")).toEqual({
    think: { count: 1, "kind:custom": 1 },
    [`GET ${host}`]: { count: 1, "kind:http": 1, failures: 1, "reason:500": 1 },
  });
  expect(countsOf(rollups, "handler").ask).toEqual({
    count: 1,
    httpTime: expect.closeTo(splitOf(update()).http, 3),
  });
});

test.each([false, true])(
  "with includeContent %s, a host from the update follows that",
  async (includeContent) => {
    const { url, host } = await backEnd();
    const { handle, update, tallies } = collected({ includeContent });
    await handle(() => fetchText(`${url}/status/404`), { text: url });
    expect(update().spans[1]).toMatchObject({ linked: true, host: includeContent ? host : undefined });
    expect(isNotable(update(), Infinity)).toBe(false);
    expect(Object.keys(countsOf(tallies.take(), "operation"))).toEqual(["GET (a link in the update)"]);
  },
);

test("the split counts the spans that were too many to keep", async () => {
  const { handle, hear, update } = collected();
  const durations = [];
  hear({ "operation.stop": ({ duration }) => void durations.push(duration) });
  await handle(async () => {
    for (let n = 0; n < 3 * limits.spansOfUpdate; n++) await span("row", turn, { kind: "db" });
  });
  expect(update().omitted).toBeGreaterThan(limits.spansOfUpdate);
  expect(splitOf(update()).db).toBeCloseTo(
    durations.reduce((sum, one) => sum + one),
    3,
  );
});

test("an error that is captured inside a span is its handler's failure", () => {
  const { handle, tallies } = collected();
  handle(() => span("think", () => captureError(new Error("no"))));
  expect(countsOf(tallies.take(), "handler").ask).toEqual({ count: 1, failures: 1 });
});

test("hosts get a bounded number of roll-ups, and crowd out no other operation", () => {
  const names = new OperationNames();
  const given = Array.from({ length: 1000 }, (_, n) => names.of({ name: "GET", host: `${n}.example` }));
  expect(new Set(given).size).toBe(limits.operationHosts + 1);
  expect(names.of({ name: "GET", host: "0.example" })).toBe("GET 0.example");
  expect(names.of({ name: "GET", system: "redis" })).toBe("redis GET");
});

test("the terminal's waterfall draws them, and the split", async () => {
  const { url, host } = await backEnd();
  const { handle, hear } = aBot();
  const { stream, text } = screen({ columns: 100 });
  hear(waterfall({ stream }));
  await handle(() => span("think", () => fetchText(`${url}/status/503`)));
  expect(text()).toMatch(new RegExp(`└ think +▇.*\\n +└ GET ${host} +▇.* 503\\nHTTP \\S+ · rest \\S+\\n`));
});
