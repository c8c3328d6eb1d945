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
    const [, checks] = sources[`${framework}-hostile`].split("callsTo");
    expect(checks, framework).toContain(literal(HOSTILE).slice(1));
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
