import { describe, expect, test } from "vitest";
import { live, type Plan } from "./deaths/life.js";
import { CAUSE, mishaps, rareWays, wayNamed, ways } from "./deaths/ways.js";
import { drivers } from "./harness.js";

// A bare bot and instrumented ones die in the same way. Telegram and the terminal must not be able to tell
// them apart, and the error must be told once.

/** The subscribers that make gramscope wait in each of its two ways. */
const HOLDS = {
  "while a thread sends": ["notifyChat"],
  "while the event loop is open": ["notifyChat", "own flush"],
};

/** Whether each sends the error to the peer. Those that do, or that replace `fetch`, keep the event loop open. */
const SUBSCRIBERS = {
  logs: { reports: false },
  waterfall: { reports: false },
  prometheus: { reports: false },
  inspector: { reports: false },
  history: { reports: false },
  heartbeat: { reports: false },
  reportErrors: { reports: true },
  sentry: { reports: true },
  honeybadger: { reports: true },
  bugsnag: { reports: true },
  rollbar: { reports: true },
  otlp: { reports: true },
};

const MAIN_WAYS = ["a throw from a timer", "a rejection in a handler that goes on", "an exit in a handler"];

const GRAMMY = { title: "grammY", source: "polling" };
const POLLERS = [
  ...drivers.map(({ title }) => ({ title, source: "polling" })),
  { title: "grammY", source: "runner" },
];
const WEBHOOKS = drivers.flatMap(({ title }) =>
  ["the framework's webhook", "a server that answers at once"].map((source) => ({ title, source })),
);

const INSPECTOR_ADDRESS = /^gramscope: the inspector is at .*\n/;
const NOT_SENT = /^.* GramscopeWarning: .* may not have been sent\..*\n.*--trace-warnings.*\n/m;

/** Below its first frame, a stack also has gramscope's wrappers. */
const topFrames = (stderr: string) =>
  stderr.replace(/^( +at .*?)(?:\n +(?:at|\.\.\.) .*?)+( \{|,)?$/gm, "$1$2");

/**
 * Above a fatal error, Node quotes a line of source. For a rejection it quotes a line of its own once anyone
 * has read the error's stack, and a held error is raised again as a rejection. It must never quote gramscope.
 */
const withoutQuote = (stderr: string) =>
  stderr.replace(/^(?:node:internal\/|.*\/(?:deaths|node_modules)\/(?!dist\/)).*:\d+\n.*\n *\^+\n/m, "");

/** Runs the bare bot once and one bot for each list of subscribers, and holds each against the bare one. */
async function compare(plan: Plan, lists: Record<string, string[]>) {
  const way = wayNamed(plan.way);
  const [bare, ...lives] = await Promise.all(
    [undefined, ...Object.values(lists)].map((subscribers) => live({ ...plan, subscribers })),
  );
  const observed = Object.keys(lists).map((label, index) => ({ label, ...lives[index] }));
  for (const { label, conduct } of observed) {
    const needsLoop = lists[label].some((name) => name.startsWith("own") || SUBSCRIBERS[name]?.reports);
    const stackWasRead = needsLoop || way.errorHandler === false;
    const comparable = ({ stderr, ...rest }) => ({
      ...rest,
      stderr: topFrames(stackWasRead ? withoutQuote(stderr) : stderr),
    });
    const stderr = conduct.stderr.replace(INSPECTOR_ADDRESS, "").replace(NOT_SENT, "");
    expect.soft(comparable({ ...conduct, stderr }), label).toEqual(comparable(bare.conduct));
    expect.soft(NOT_SENT.test(conduct.stderr), `${label}: a warning`).toBe(needsLoop && !!way.cutsShort);
  }
  return { bare: bare.conduct, observed };
}

async function expectSameDeath(plan: Plan, lists: Record<string, string[]>) {
  const { end, told } = wayNamed(plan.way);
  const { bare, observed } = await compare(plan, lists);
  if (end !== undefined) expect(bare.end, bare.stderr).toBe(end);
  const once = <T>(item: T) => (told === "nothing" ? [] : [item]);
  const ofTheError = expect.stringContaining(CAUSE);
  for (const { label, chat, reports, events } of observed) {
    if (told) expect.soft(events, label).toEqual(once(told));
    if (SUBSCRIBERS[label]?.reports) expect.soft(reports.length > 0, label).toBe(told !== "nothing");
    if (lists[label].includes("notifyChat")) expect.soft(chat, label).toEqual(once(ofTheError));
  }
}

describe.each(POLLERS)("$title, $source", { timeout: 120_000 }, (bot) => {
  test.each(Object.keys(ways))("%s", (way) => expectSameDeath({ ...bot, way }, HOLDS));
});

describe.each(WEBHOOKS)("$title, behind $source", { timeout: 120_000 }, (bot) => {
  test.each(MAIN_WAYS.slice(0, 2))("%s", (way) => expectSameDeath({ ...bot, way }, HOLDS));
});

describe("any framework", { timeout: 120_000 }, () => {
  test.each(Object.keys(rareWays))("%s", (way) => expectSameDeath({ ...GRAMMY, way }, HOLDS));
});

describe("each subscriber", { timeout: 120_000 }, () => {
  const lists = Object.fromEntries(Object.keys(SUBSCRIBERS).map((name) => [name, [name]]));
  lists["notifyChat through the user's own fetch"] = ["own fetch", "notifyChat"];
  test.each(MAIN_WAYS)("%s", (way) => expectSameDeath({ ...GRAMMY, way }, lists));
});

describe.each(drivers)("$title survives", { timeout: 120_000 }, ({ title }) => {
  test.each(Object.keys(mishaps))("%s: one line, count, report and message", async (way) => {
    const lists = { observed: ["logs", "prometheus", "reportErrors", "notifyChat"] };
    const { bare, observed } = await compare({ title, source: "polling", way }, lists);
    const [{ stdout, reports, chat }] = observed;
    expect(bare.end).toBe(0);

    const lines = stdout.split("\n").filter((line) => line.includes('"level":"error"'));
    expect(lines).toEqual([expect.stringContaining(CAUSE)]);
    expect(stdout.match(/(?<=^\w*handler_exceptions_total\{.*\} )[1-9]\d*$/gm)).toEqual(["1"]);
    expect(reports).toHaveLength(1);
    expect(chat).toEqual([expect.stringContaining(CAUSE)]);
  });
});
