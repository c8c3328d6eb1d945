import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { openHistory } from "gramscope/history";
import { expect, onTestFinished, test } from "vitest";
import { root } from "../support/child.js";
import { eventually, readerOf, startBot, tempFolder } from "./processes.js";

/** A bot that has handled one update, and whose history can be read. */
async function running(options = {}, path = tempFolder()) {
  const bot = await startBot(path, options);
  const reader = readerOf(path);
  // A bot receives once a poll has had an answer.
  await bot.send("hello", true);
  await eventually(async () => {
    const { ok, runs } = await reader.status();
    expect(runs.find(({ pid }) => pid === bot.process.pid)?.end).toBe("running");
    expect(ok).toBe(true);
  });
  return { path, bot, ...reader };
}

test("a kill in a handler's first statement is read with no restart, and the next start stores it", async () => {
  const { path, bot, status, updates, boxes, read } = await running();
  await bot.send("kill");
  expect(await bot.exited).toMatchObject({ signal: "SIGKILL" });

  const [killed, hello] = await updates();
  const about = { userId: 7, chatId: -8, type: "message" };
  expect(killed).toMatchObject({ ...about, outcome: "interrupted", handler: "command:kill", release: "r1" });
  expect(hello).toMatchObject({ outcome: "handled", handler: "command:hello|after" });
  expect(await read((folder) => folder.query("update", { id: killed.id }))).toMatchObject(killed);
  const death = {
    end: "vanished",
    release: "r1",
    pid: bot.process.pid,
    interrupted: 1,
    updates: [{ ...about, id: killed.id, updateId: killed.updateId, step: "command:kill" }],
    memory: { rss: expect.any(Number), heapUsed: expect.any(Number) },
  };
  expect(await status()).toMatchObject({
    ok: false,
    bots: [{ bot: "shop", current: true, state: "stopped", receiving: false }],
    runs: [death],
  });

  await running({}, path);
  await eventually(() => expect(boxes()).toHaveLength(1));
  expect((await updates()).slice(1)).toEqual([killed, hello]);
  expect(await status()).toMatchObject({
    ok: true,
    bots: [{ state: "ready", framework: "grammy", method: "polling", username: bot.telegram.me.username }],
    runs: [{ end: "running" }, death],
  });
});

test.each(["before", "after"])(
  "a kill in a middleware %s the handler does not blame the handler",
  async (when) => {
    const { bot, status } = await running();
    await bot.send(when);
    await bot.exited;
    expect((await status()).runs[0].updates).toMatchObject([{ step: "session" }]);
  },
);

test("a folder that is deleted under the bot comes back, with the update in progress, a freeze and the death", async () => {
  const { path, bot, status } = await running();
  await bot.send("wait");
  await eventually(async () => expect(await readerOf(path).updates()).toHaveLength(2));
  // In one step, since the bot may be writing there.
  renameSync(path, `${path}-deleted`);
  rmSync(`${path}-deleted`, { recursive: true, maxRetries: 5 });
  await eventually(async () =>
    expect(await status()).toMatchObject({ ok: true, runs: [{ end: "running" }] }),
  );
  expect(readFileSync(join(path, ".gitignore"), "utf8")).toBe("*\n");

  bot.process.kill("SIGUSR2");
  await eventually(async () => expect((await status()).bots).toMatchObject([{ cause: "event_loop" }]));
  bot.process.kill("SIGKILL");
  expect((await bot.exited).stderr.match(/GramscopeWarning.*/g)).toEqual([
    expect.stringMatching(/was deleted while the bot ran/),
  ]);
  expect((await status()).runs).toMatchObject([
    { end: "vanished", frozenFor: expect.any(Number), updates: [{ step: "command:wait" }] },
  ]);
});

test("a deleted folder that cannot be made again gives one warning, and the bot answers", async () => {
  const { path, bot } = await running();
  const parent = dirname(path);
  let printed = "";
  bot.process.stderr.on("data", (text) => (printed += text));
  // Stopped, so that it cannot make the folder again before a file is in its way.
  bot.process.kill("SIGSTOP");
  await eventually(() => {
    rmSync(parent, { recursive: true, force: true });
    writeFileSync(parent, "");
  });
  bot.process.kill("SIGCONT");
  await eventually(() => expect(printed).toContain("cannot be used"));
  await bot.send("hello", true);
  await bot.send("stop");
  expect((await bot.exited).stderr.match(/cannot be used.*/g)).toEqual([expect.stringContaining("ENOTDIR")]);
});

test("a first start that dies before its database is made is read from its box, and can be forgotten", async () => {
  const { path, bot, status, updates, boxes } = await running();
  await bot.send("kill");
  await bot.exited;
  // As the bot's thread leaves the folder, until the store's has started.
  for (const end of ["", "-wal", "-shm"]) rmSync(join(path, `history.db${end}`), { force: true });
  writeFileSync(join(path, "history.db"), "");

  const history = await openHistory({ path });
  onTestFinished(() => history.close());
  const runs = [{ end: "vanished", updates: [{ step: "command:kill" }] }];
  expect(await history.status()).toMatchObject({ ok: false, runs });
  expect(await history.errors()).toMatchObject({ errors: [] });
  expect(readFileSync(join(path, "history.db"), "utf8")).toBe("");

  await history.forget({ user: 7 });
  expect([boxes(), await updates()]).toEqual([[], []]);
  expect((await status()).runs).toMatchObject([{ end: "vanished" }]);
});

test("a heap that runs out names the handler", async () => {
  const { bot, status } = await running({ flags: ["--max-old-space-size=64"] });
  await bot.send("leak");
  expect((await bot.exited).stderr).toContain("heap out of memory");
  expect((await status()).runs).toMatchObject([{ end: "vanished", updates: [{ step: "command:leak" }] }]);
});

test("SIGTERM with no handler still ends the process, and is no freeze", async () => {
  const { bot, status, updates } = await running();
  await bot.send("hang");
  await bot.waitFor(/hanging/);
  expect((await updates())[0]).toMatchObject({ outcome: "running", handler: "command:hang" });
  bot.process.kill("SIGTERM");
  expect(await bot.exited).toMatchObject({ signal: "SIGTERM", stderr: "" });
  const [run] = (await status()).runs;
  expect(run).toMatchObject({ end: "vanished", updates: [{ step: "command:hang" }] });
  expect(run.frozenFor).toBeUndefined();
});

test("a frozen process is running and not ok, its copy is not running, and its kill keeps the freeze", async () => {
  const { path, bot, status } = await running();
  await bot.send("freeze");
  await bot.waitFor(/frozen/);
  const frozen = await eventually(async () => {
    const now = await status();
    expect(now.runs[0].frozenFor).toBeGreaterThanOrEqual(2000);
    return now;
  });
  expect(frozen).toMatchObject({
    ok: false,
    bots: [{ state: "stalled", cause: "event_loop" }],
    runs: [{ end: "running" }],
  });

  const copy = tempFolder();
  cpSync(path, copy, { recursive: true });
  expect((await readerOf(copy).status()).runs).toMatchObject([{ end: "vanished" }]);

  bot.process.kill("SIGKILL");
  await bot.exited;
  const [run] = (await status()).runs;
  expect(run).toMatchObject({ end: "vanished", updates: [{ step: "command:freeze" }] });
  expect(run.frozenFor).toBeGreaterThanOrEqual(frozen.runs[0].frozenFor ?? Infinity);
});

test.each([
  ["stop", { end: "stopped", exitCode: 0, updates: [] }],
  ["exit 3", { end: "crashed", exitCode: 3, updates: [{ step: "command:exit" }] }],
  [
    "crash",
    {
      end: "crashed",
      exitCode: 1,
      error: { errorType: "SyntaxError", handler: "command:crash" },
      updates: [{ step: "command:crash" }],
    },
  ],
])("/%s is written at the exit, and leaves no box", async (command, run) => {
  const path = tempFolder();
  const bot = await startBot(path);
  await bot.send(command);
  const { code, stderr } = await bot.exited;
  expect(code).toBe(run.exitCode);
  expect(stderr).not.toContain("Warning");
  const { status, boxes, updates } = readerOf(path);
  expect(await status()).toMatchObject({ ok: false, runs: [run] });
  expect(await updates()).toHaveLength(1);
  expect(boxes()).toEqual([]);
});

/** A script inside the checkout, where it finds the packages. */
function scriptOf(source: string) {
  const parent = join(root, "node_modules/.cache");
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, "history-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const script = join(folder, "main.mjs");
  writeFileSync(script, source);
  return script;
}

test("a crash before any bot exists is recorded only for a script that has run one", async () => {
  const path = tempFolder();
  const script = scriptOf('import "a-missing-module";');
  const fail = async (options) =>
    expect(await (await startBot(path, options)).exited).toMatchObject({ code: 1 });
  await fail({ script });
  expect(existsSync(path)).toBe(false);

  writeFileSync(script, readFileSync(join(root, "test/history/bot.js")));
  const good = await startBot(path, { script });
  await good.send("stop");
  await good.exited;
  writeFileSync(script, 'import "a-missing-module";');
  await fail({ script, env: { GRAMSCOPE_RELEASE: "r2" } });
  await fail({ script: scriptOf('throw new Error("a compiler");') });

  const error = { errorMessage: expect.stringContaining("a-missing-module") };
  expect(await readerOf(path).status()).toMatchObject({
    ok: false,
    bots: [{ bot: "shop", state: "stopped", release: "r2" }],
    runs: [
      { end: "crashed", release: "r2", bots: ["shop"], exitCode: 1, error },
      { end: "stopped", release: "r1" },
    ],
  });
});

test("a folder that cannot be made gives one warning, and the bot answers", async () => {
  const file = tempFolder();
  writeFileSync(file, "");
  const bot = await startBot(join(file, "history"));
  for (const command of ["hello", "hello", "stop"]) await bot.send(command, command === "hello");
  const { code, stderr } = await bot.exited;
  expect(code).toBe(0);
  expect(stderr.match(/GramscopeWarning.*/g)).toEqual([expect.stringMatching(/cannot be used: ENOTDIR/)]);
  expect(bot.telegram.calls.filter(({ method }) => method === "sendMessage")).toHaveLength(2);
});

test("a host whose disk does not last gets one hint at OTLP", async () => {
  const bot = await startBot(tempFolder(), { env: { DYNO: "worker.1" } });
  await bot.send("stop");
  expect((await bot.exited).stderr.match(/GramscopeWarning.*/g)).toEqual([
    expect.stringMatching(/On Heroku.*OTLP/),
  ]);
});
