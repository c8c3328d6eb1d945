import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";

// CONTRIBUTING.md explains these rules. Biome finds import cycles.

/** A folder imports only from those before it. */
const LAYERS = [
  "util/",
  "telegram/",
  "redaction/",
  "options/",
  "core/events/",
  "core/bot/",
  "core/replies/",
  "core/update/",
  "core/operations/",
  "core/",
  "history/",
  "checks/",
  "adapters/shared/",
  "adapters/",
  "subscribers/shared/",
  "subscribers/",
  "testing/",
  "",
];
const PUBLIC_DOOR = "core/public.ts";
const ADAPTER_DOOR = "core/adapter-api.ts";

const layerOf = (file) => LAYERS.findIndex((layer) => file.startsWith(layer));
const topOf = (file) => file.split("/")[0];
/** One adapter or one subscriber. */
const partOf = (file) => /^(?:adapters|subscribers)\/(?!shared\/)[^/]+\//.exec(file)?.[0];

function breach(from, to) {
  if (layerOf(to) > layerOf(from)) return "imports from a later folder";
  const tops = new Set([topOf(from), topOf(to)]);
  if (["adapters", "checks", "subscribers"].filter((top) => tops.has(top)).length > 1)
    return "adapters, checks and subscribers never import each other";
  if (topOf(to) === "history" && ["adapters", "checks"].includes(topOf(from)))
    return "the history only listens";
  if (partOf(from) && partOf(to) && partOf(from) !== partOf(to)) return "reaches into a neighbour";
  if (topOf(to) !== "core" || topOf(from) === "core" || to === PUBLIC_DOOR) return undefined;
  const mayUseAdapterDoor = !["subscribers", "history"].includes(topOf(from)) && from !== "index.ts";
  return to === ADAPTER_DOOR && mayUseAdapterDoor ? undefined : "passes core's doors by";
}

const src = new URL("../src/", import.meta.url);
const sources = readdirSync(src, { recursive: true })
  .filter((file) => /\.tsx?$/.test(file))
  .map((file) => ({ file: file.replaceAll("\\", "/"), text: readFileSync(new URL(file, src), "utf8") }));

const imports = sources.flatMap(({ file, text }) =>
  Array.from(text.matchAll(/(?:from |import ?\(?)"(\.[^"]+)\.js"/g), ([, path]) => [
    file,
    `${posix.join(posix.dirname(file), path)}.ts`,
  ]),
);

test("every import follows the layout", () => {
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(
    imports.flatMap(([from, to]) => (breach(from, to) ? `${from} → ${to}: ${breach(from, to)}` : [])),
  ).toEqual([]);
});

test.each([
  ["util/text.ts", "redaction/secrets.ts"],
  ["core/events/span.ts", "core/bot/bot-state.ts"],
  ["core/publisher.ts", "adapters/instrument.ts"],
  ["adapters/grammy/api.ts", "core/bot/request.ts"],
  ["adapters/telegraf/steps.ts", "adapters/grammy/api.ts"],
  ["adapters/shared/steps.ts", "adapters/grammy/api.ts"],
  ["adapters/grammy/api.ts", "checks/index.ts"],
  ["core/publisher.ts", "history/entry.ts"],
  ["checks/index.ts", "history/entry.ts"],
  ["history/collect.ts", ADAPTER_DOOR],
  ["subscribers/logs/logs.ts", ADAPTER_DOOR],
  ["subscribers/logs/logs.ts", "adapters/shared/steps.ts"],
  ["subscribers/logs/logs.ts", "subscribers/errors/report.ts"],
])("%s may not import %s", (from, to) => {
  expect(breach(from, to)).toBeDefined();
});

test.each([
  ["a timer", /\b(?:setTimeout|setInterval|setImmediate)\(/, "util/host/"],
  ["a process hook or warning", /\bprocess\.(?:on|once|off|emitWarning)\(/, "util/host/"],
  ["a weak reference", /new (?:WeakRef|FinalizationRegistry)\b/, "util/host/"],
  ["an async resource", /new AsyncResource\b/, "util/host/"],
  ["global state", /\bglobalThis as\b/, "util/"],
  ["a warning", /publish\("warning"/, "core/events/warn.ts"],
])("%s is made in one place", (_, pattern, home) => {
  // The test kit and the command run on Node alone, and the inspector's page in a browser.
  const library = sources.filter(({ file }) => !/^(?:testing|cli)\b|\/page\//.test(file));
  const code = (text) => text.replace(/\/\*.*?\*\//gs, "");
  const users = library.filter(({ text }) => pattern.test(code(text))).map(({ file }) => file);
  expect(users).not.toEqual([]);
  expect(users.filter((file) => !file.startsWith(home))).toEqual([]);
});
