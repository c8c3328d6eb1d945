import { mkdirSync, mkdtempSync, realpathSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { subscribe, warn } from "gramscope";
import { history } from "gramscope/history";
import { createInspector } from "gramscope/inspector";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { MemoryStore } from "../../../src/history/stores/memory/index.js";
import { excerpt } from "../../../src/subscribers/inspector/views/excerpt.js";
import { aFailure, aLifeStep, anError } from "../../history/entries.js";
import { inspect, runningBot, viewerOf } from "./support.js";

function newFolder() {
  const path = realpathSync(mkdtempSync(join(tmpdir(), "gramscope-inspected-")));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

const record = (options = {}) => onTestFinished(subscribe(history({ path: newFolder(), ...options })));

async function failingBot(name?: string) {
  const running = await runningBot((bot) => {
    bot.command("say", (ctx) => ctx.reply("oolong"));
    bot.command("fail", () => JSON.parse("{"));
  }, name);
  await running.telegram.pushUpdate(updates.command("fail"));
  await running.telegram.pushUpdate(updates.command("say sencha", { from: { id: 7 } }));
  return running;
}

test.each(["history", "inspector"])("it shows the history, with the %s subscribed first", async (first) => {
  if (first === "history") record();
  const { ask, rows } = await inspect();
  if (first !== "history") record();
  const { name } = await failingBot();
  expect(await rows()).toHaveLength(2);
  const status = await ask("status");
  expect(status).toMatchObject({ onHistory: true, canWrite: true, faults: 1 });
  expect(status.bots).toContainEqual(
    expect.objectContaining({ bot: name, state: "ready", updates: 2, failures: 1 }),
  );
  expect(await rows({ until: 1000 })).toEqual([]);
  expect(await ask("errors", { until: 1000 })).toEqual([]);
});

test("content of the history is shown and searched only by an inspector that may", async () => {
  record({ includeContent: true });
  const [plain, allowed] = [await inspect(), await inspect({ includeContent: true })];
  await failingBot();
  const everything = async ({ ask, rows, latest }) =>
    JSON.stringify([await rows(), await latest(), await ask("user", { id: 7 })]);
  expect(await everything(plain)).not.toMatch(/sencha|oolong/);
  expect(await everything(allowed)).toMatch(/sencha.*oolong/);
  for (const q of ["sencha", "oolong"]) {
    expect(await plain.rows({ q })).toEqual([]);
    expect(await allowed.rows({ q })).toHaveLength(1);
  }
});

test("an inspector of one bot shows no other of the history", async () => {
  record();
  const inspector = createInspector();
  onTestFinished(subscribe(inspector.subscriber, { bot: "mine" }));
  const server = await inspector.serve({ port: 0, quiet: true });
  onTestFinished(server.close);
  const [own, all] = [viewerOf(server.url), await inspect()];
  await failingBot("mine");
  await failingBot("theirs");
  const [{ id }] = await all.rows({ bot: "theirs" });
  expect(await own.ask("update", { id })).toBeNull();
  for (const api of ["status", "updates", "errors", "handlers", "releases"]) {
    const answer = JSON.stringify(await own.ask(api, { bot: "theirs" }));
    expect(answer, api).toContain('"mine"');
    expect(answer, api).not.toContain('"theirs"');
  }
});

test("a verdict needs a POST with the token in a header, and can be turned off", async () => {
  record();
  const [open, byOption] = [await inspect(), await inspect({ readOnly: true })];
  vi.stubEnv("GRAMSCOPE_INSPECTOR_READ_ONLY", "true");
  onTestFinished(() => void vi.unstubAllEnvs());
  const byVariable = await inspect();
  await failingBot();
  const [{ id }] = await open.ask("errors");
  const send = async ({ origin, token }, query, method = "POST") =>
    (await fetch(`${origin}/?api=verdict&${query}`, { method, headers: { "x-gramscope-token": token } }))
      .status;
  const resolve = `id=${id}&state=resolved`;

  expect(await send(open, resolve, "GET")).toBe(405);
  expect(await send({ ...open, token: "" }, `${resolve}&token=${open.token}`)).toBe(401);
  expect(await send(open, `id=${id}&state=regressed`)).toBe(400);
  expect(await send(open, "id=none&state=muted")).toBe(404);
  for (const closed of [byOption, byVariable]) expect(await send(closed, resolve)).toBe(403);
  expect(await byOption.ask("error", { id })).toMatchObject({ state: "open" });
  expect(await send(open, resolve)).toBe(200);
  expect(await byOption.ask("error", { id })).toMatchObject({ state: "resolved", count: 1 });
});

test("when the history cannot write, it goes on in memory and says why", async () => {
  const path = join(newFolder(), "a-file");
  writeFileSync(path, "");
  const { ask, rows } = await inspect();
  record({ path });
  const { telegram } = await runningBot(() => {});
  await expect
    .poll(() => ask("status").catch(() => {}), { timeout: 20_000 })
    .toMatchObject({ onHistory: false });
  expect((await ask("status")).warnings).toContainEqual(expect.objectContaining({ code: "history_failed" }));
  await telegram.pushUpdate(updates.text("hi"));
  expect(await rows()).toHaveLength(1);
});

test("a history that fails as it is subscribed is heard by the subscribers after it", async () => {
  const path = join(newFolder(), "a-file");
  writeFileSync(path, "");
  await runningBot(() => {});
  const warning = new Promise((warning) => onTestFinished(subscribe([history({ path }), { warning }])));
  expect(await warning).toMatchObject({ code: "history_failed" });
});

test("a warning that repeats, in any words, does not push out one that came once", async () => {
  const { ask } = await inspect({ maxMemory: 2_000_000 });
  const about = { bot: "shop", framework: "grammy", botId: undefined };
  warn(about, "once", "Mend it.");
  for (let index = 0; index < 3000; index++)
    warn(about, "often", `Queue ${index.toString(26).replace(/\d/g, "z")} is full.`);
  const { warnings } = await ask("status");
  expect(warnings).toContainEqual(expect.objectContaining({ code: "once", count: 1 }));
  expect(warnings).toHaveLength(22);
  expect(warnings.reduce((sum, { count }) => sum + count, 0)).toBe(3001);
});

/** Asks for the lines of an error in `file`, thrown by a process that began `delay` ms after the files were written. */
async function excerptOf(file: string, { delay = 1000, thrownIn = "" } = {}) {
  const folder = newFolder();
  const root = join(folder, "shop");
  mkdirSync(root);
  const text = `const bot = new Bot("123456789:${"A".repeat(35)}");\nthrow new Error();\n`;
  for (const name of ["shop/bot.js", "shop/.env", "outside.js"]) writeFileSync(join(folder, name), text);
  symlinkSync(join(folder, "outside.js"), join(root, "link.js"));
  const time = Math.ceil(statSync(join(root, "bot.js")).ctimeMs) + delay;
  const frames = [{ text: `at run (${join(thrownIn || root, file)}:2:7)`, own: true }];
  const error = { ...anError(), site: { file, line: 2 }, chain: [{ type: "Error", message: "", frames }] };
  const store = new MemoryStore({ maxBytes: 5e6, slowAfter: 1000 });
  const entries = [aLifeStep({ step: "start", time }), aFailure({ error, time: time + 60_000 })];
  const [{ after }] = await store.append({ entries, rollups: [] });
  return excerpt({ history: store, folder, roots: [root] }, new URLSearchParams({ id: after.id }));
}

test("source lines are masked", async () => {
  const { lines, line } = await excerptOf("bot.js");
  expect(lines[line - 1]).toBe("throw new Error();");
  expect(lines[0]).toContain("[REDACTED]");
});

test.each([
  ["has changed since the start, though before the throw", "bot.js", { delay: -1000 }, "has changed"],
  ["is outside the project", "../outside.js", {}, "no source file"],
  ["links to the outside", "link.js", {}, "no source file"],
  ["is no code", ".env", {}, "no source file"],
  ["is gone", "gone.js", {}, "no source file"],
  ["only has the name of another project's", "bot.js", { thrownIn: "/srv/other" }, "no source file"],
])("no lines are shown of a file that %s", async (_, file, options, why) => {
  expect(await excerptOf(file, options)).toEqual({ obstacle: expect.stringContaining(why) });
});
