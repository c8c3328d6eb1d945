import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { channels } from "gramscope";
import { beforeAll, expect, test } from "vitest";
import { root, run } from "../support/child.js";
import released from "./names.json" with { type: "json" };
import { runTraffic } from "./traffic.js";

/** Names by what they belong to. */
type Names = Record<string, string[]>;

function lost(pinned: Names, found: [owner: string, names: unknown[]][]) {
  const present = new Set(found.flatMap(([owner, names]) => [owner, ...names.map((n) => `${owner}: ${n}`)]));
  return Object.entries(pinned)
    .flatMap(([owner, names]) => [owner, ...names.map((name) => `${owner}: ${name}`)])
    .filter((name) => !present.has(name));
}

/** The fields and labels whose values are a fixed set, which programs and queries compare with. */
const CHOICES = ["outcome", "reason", "state", "cause", "via"];

// This entry loads only while Vitest collects tests. The others load in a process of their own.
const VITEST = "gramscope/testing/vitest";
const vitestEntry = await import(createRequire(import.meta.url).resolve(VITEST));

let traffic: Awaited<ReturnType<typeof runTraffic>>;
beforeAll(async () => {
  traffic = await runTraffic(released.channels, Object.keys(released.eventFields));
});

test("every entry of the build has its exports", async () => {
  const source = `
    const entries = ${JSON.stringify(Object.keys(released.exports).filter((entry) => entry !== VITEST))};
    const found = [];
    for (const entry of entries) found.push([entry, Object.keys(await import(entry))]);
    console.log(JSON.stringify(found));`;
  const found = JSON.parse(await run(process.execPath, ["--input-type=module", "--eval", source]));
  expect(lost(released.exports, [...found, [VITEST, Object.keys(vitestEntry)]])).toEqual([]);
});

test("every diagnostics channel carries messages", () => {
  expect(released.channels.filter((name) => !traffic.heard.has(name))).toEqual([]);
});

test("the channels that the traffic leaves quiet have their names", () => {
  const names = Object.values(channels).map((channel) => channel.name);
  expect(names).toEqual(expect.arrayContaining(released.quietChannels));
});

test.each(Object.entries(released.unreached))(
  "the build has the %s that the traffic does not reach",
  (_, names) => {
    const files = readdirSync(join(root, "dist"), { recursive: true, encoding: "utf8" });
    const code = files
      .filter((file) => file.endsWith(".js"))
      .map((file) => readFileSync(join(root, "dist", file), "utf8"));
    expect(names.filter((name) => !code.some((text) => text.includes(`"${name}"`)))).toEqual([]);
  },
);

test("every event has its fields", () => {
  const found = traffic.events.map(({ name, fields }) => [name, fields]);
  expect(lost(released.eventFields, found)).toEqual([]);
});

test("every outcome, reason, state and warning code still occurs", () => {
  const found = traffic.events.flatMap(({ name, event }) =>
    [...CHOICES, "code"].map((field) => [`${event.span ?? name}.${field}`, [event[field]]]),
  );
  expect(lost(released.eventValues, found)).toEqual([]);
});

test("a scrape has every metric, with its type, labels and fixed label values", () => {
  const found = traffic.metrics.split(/^# TYPE /m).map((family) => {
    const labels = Array.from(family.matchAll(/[{,](\w+)="([^"]*)"/g));
    return [family.split("\n")[0], labels.flatMap(([, label, value]) => [label, `${label}=${value}`])];
  });
  expect(lost(released.metrics, found)).toEqual([]);
});

test("every span has its name, kind, attributes and events", () => {
  const found = traffic.spans.map(({ name, kind, instrumentationScope, attributes, events }) => [
    name,
    [
      `kind=${kind}`,
      `scope=${instrumentationScope.name}`,
      ...Object.keys(attributes),
      ...events.flatMap((event) => Object.keys(event.attributes).map((key) => `${event.name}/${key}`)),
    ],
  ]);
  expect(lost(released.spans, found)).toEqual([]);
});

test("every log line has its fields", () => {
  const found = traffic.lines.map((line) => JSON.parse(line)).map((line) => [line.event, Object.keys(line)]);
  expect(lost(released.logFields, found)).toEqual([]);
});

test("every error report has its fields", () => {
  const found = traffic.reports.map((report) => [report.source, Object.keys(report)]);
  expect(lost(released.reportFields, found)).toEqual([]);
});
