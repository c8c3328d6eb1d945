import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { inspect as inspectValue } from "node:util";
import { runInNewContext } from "node:vm";
import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { literal } from "../../../src/subscribers/inspector/replay/literal.js";
import { root, startNode } from "../../support/child.js";
import { fakeTelegram, PATIENCE } from "../../support/telegram.js";
import * as replayed from "./replayed-bots.js";
import { HOSTILE, inspect } from "./support.js";

const bots = { ...replayed };

const hostile = () => ({
  ...updates.text(HOSTILE, { from: { first_name: HOSTILE } }),
  ...JSON.parse(`{ "__proto__": { "a": 1 }, ${JSON.stringify(HOSTILE)}: 1 }`),
});
const reaction = {
  chat: { id: 7, type: "private" },
  message_id: 1,
  date: 1,
  old_reaction: [],
  new_reaction: [],
};

/** Each is an update, and what Telegram does about the calls that follow. */
const COMMON = { hostile: [hostile()], upload: [updates.command("photo")] };
const SCENES = {
  grammy: {
    ...COMMON,
    halted: [updates.text("spam")],
    unhandled: [updates.location(1, 2)],
    edit: [updates.command("edit@real_bot")],
    press: [updates.buttonPress("again")],
    optIn: [{ message_reaction: reaction }],
    result: [updates.command("count"), (telegram) => telegram.stub("getChatMemberCount", 25)],
    secret: [updates.command("link")],
    parallel: [updates.command("both")],
    throws: [updates.command(`throw ${HOSTILE}`)],
    badMarkup: [
      updates.command("markup"),
      (telegram) => telegram.expect("sendMessage", telegramError(400, HOSTILE)),
    ],
    flood: [updates.command("retry"), (telegram) => telegram.expect("sendMessage", floodWait(1))],
    reset: [updates.command("retry"), (telegram) => telegram.expect("sendMessage", faults.reset())],
    // Telegram never looked at this bad call, so strict mode must not either.
    unjudged: [updates.command("markup"), (telegram) => telegram.expect("sendMessage", faults.nonJson(502))],
  },
  telegraf: COMMON,
  gramio: COMMON,
  ntba2: COMMON,
  ntba1: COMMON,
  ntba0: COMMON,
};

/** Plays a bot's scenes, and returns the test that the inspector offers for each. */
async function copyTests(framework: string, inspector) {
  const telegram = await fakeTelegram({ me: { username: "real_bot" } });
  const bot = await bots[framework](telegram.token, telegram.apiRoot);
  const options =
    framework === "grammy"
      ? { allowed_updates: ["message", "callback_query", "message_reaction"] }
      : undefined;
  void (bot.launch ?? bot.startPolling ?? bot.start).call(bot, options);
  telegram.beforeClose(() => (bot.stopPolling ?? bot.stop).call(bot));

  const sources = {};
  for (const [scene, [update, arrange]] of Object.entries(SCENES[framework])) {
    arrange?.(telegram);
    await telegram.pushUpdate(update);
    if (scene === "throws") await telegram.waitForCall("sendMessage", { text: "Sorry" });
    const offered = async () => (await inspector.latest()).test;
    await expect.poll(offered, { timeout: PATIENCE }).toHaveProperty("source");
    sources[`${framework}-${scene}`] = (await offered()).source;
  }
  await telegram.close();
  return sources;
}

/** Runs each source as a user would, beside a bot.js. Returns what went wrong in each, if anything. */
async function runTests(sources: Record<string, string>) {
  // Inside the checkout, where "gramscope" names the build.
  mkdirSync(join(root, ".tmp"), { recursive: true });
  const dir = mkdtempSync(join(root, ".tmp/copied-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const config = {
    isolate: false,
    maxWorkers: 1,
    testTimeout: 60_000,
    server: { deps: { external: [/\/dist\//] } },
  };
  writeFileSync(
    join(dir, "vitest.config.js"),
    `export default { test: ${inspectValue(config, { depth: 9 })} };`,
  );
  for (const [name, source] of Object.entries(sources)) {
    mkdirSync(join(dir, name));
    writeFileSync(join(dir, name, "copied.test.ts"), source);
    const from = JSON.stringify(join(root, "test/subscribers/inspector/replayed-bots.js"));
    writeFileSync(join(dir, name, "bot.js"), `export { ${name.split("-")[0]} as createBot } from ${from};`);
  }
  const args = [
    join(root, "node_modules/vitest/vitest.mjs"),
    "run",
    "--reporter=json",
    "--reporter=dot",
    "--outputFile=report.json",
  ];
  const { stdout, stderr } = await startNode(args, { cwd: dir }).exited;
  expect(stdout + stderr).not.toMatch(/Unhandled/);
  const { testResults } = JSON.parse(readFileSync(join(dir, "report.json"), "utf8"));
  return Object.fromEntries(
    testResults.map(({ name, message, assertionResults: [result] }) => [
      basename(dirname(name)),
      result?.status === "passed" ? "passed" : `${message}${result?.failureMessages}`,
    ]),
  );
}

test("a copied test passes on every framework, and fails once the bot changes", {
  timeout: 180_000,
}, async () => {
  const inspector = await inspect({ includeContent: true });
  const sources = {};
  for (const framework of Object.keys(SCENES)) Object.assign(sources, await copyTests(framework, inspector));

  const names = Object.keys(sources);
  expect(names.filter((name) => !sources[name].includes("strict: true"))).toEqual(["grammy-unjudged"]);
  for (const framework of Object.keys(SCENES)) {
    const [, checks] = sources[`${framework}-hostile`].split("expect(update)");
    expect(checks, framework).toContain(literal(HOSTILE).slice('["'.length));
  }
  expect(await runTests({ ...sources, "changed-hostile": sources["grammy-hostile"] })).toEqual({
    ...Object.fromEntries(names.map((name) => [name, "passed"])),
    "changed-hostile": expect.stringContaining("to match object"),
  });
});

test("any JSON comes back from its literal unchanged, and shows no invisible character", () => {
  const value = JSON.parse(JSON.stringify([hostile(), "\ud83d", -1.5e300, null, [], {}, { "": [[true]] }]));
  const source = literal(value);
  expect(JSON.stringify(runInNewContext(source))).toBe(JSON.stringify(value));
  expect(source).not.toMatch(/[\u2028\u202e]/);
});

const brokenMap = `data:application/json;base64,${btoa("{ not a map")}`;
/** What tools look for in a file. The names are in two parts, or Vitest would obey them in this file too. */
const DIRECTIVES = [
  ["@vitest", "-environment foo"],
  ["@jest", "-environment foo"],
  ["@vitest", "-environment-options {x"],
  ["// @module", "-tag foo"],
  ["* @module", "-tag foo"],
  ["vi.", 'mock("./bot.js")'],
  ["vitest . ", "hoisted ("],
  ["import.", "meta.vitest"],
  ["import.", "meta.env.MODE"],
  ["//# source", `MappingURL=${brokenMap}`],
  ["//# source", "MappingSource=vite-generated //# source", `MappingURL=${brokenMap}`],
  ["//# source", "URL=foo.js"],
  ["/* v8 ", "ignore start */"],
  ["https://istanbul ", "ignore file"],
  ["/* eslint", "-disable */"],
  ["// biome", "-ignore-all lint: no"],
  ["// @ts", "-nocheck"],
  ["/** @jsx", "ImportSource foo */"],
].map((parts) => parts.join(""));

test("a text that a tool would obey stays text when Vitest runs the copy", { timeout: 180_000 }, async () => {
  const inspector = await inspect({ includeContent: true });
  const telegram = await fakeTelegram();
  const bot = await bots.grammy(telegram.token, telegram.apiRoot);
  void bot.start();
  telegram.beforeClose(() => bot.stop());
  const sources = {};
  for (const [index, text] of [...DIRECTIVES, "/*".repeat(2000)].entries()) {
    await telegram.pushUpdate({ ...updates.text(text), [text]: 1 });
    const { source } = (await inspector.latest()).test;
    // The copy must also hand the bot the very text that came.
    const check = `expect(telegram.callsTo("sendMessage")[0].text).toContain(atob("${btoa(text)}"));`;
    sources[`grammy-${index}`] = source.replace(/\}\);\n$/, `${check}\n});\n`);
  }
  await telegram.close();
  expect(await runTests(sources)).toEqual(
    Object.fromEntries(Object.keys(sources).map((name) => [name, "passed"])),
  );
});

test.each(DIRECTIVES)("no tool can find %j in a literal", (text) => {
  const value = { [text]: text };
  const source = literal(value);
  expect(runInNewContext(`(${source})`)).toEqual(value);
  expect(source).not.toMatch(
    /@\w|\/\*|\*\/|\/\/[ #]|source[MU]|import\.meta|vi(?:test)? ?\.|(?:v8|istanbul|biome|eslint).(?:ignore|disable)/,
  );
});

test("everyday text is one plain string in a literal", () => {
  const text =
    "/start@shop_bot Ask @ada_l, ada@my-shop.example or https://shop.example/a, import the source.";
  expect(literal(text)).toBe(JSON.stringify(text));
});
