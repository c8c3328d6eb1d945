import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { updates } from "gramscope/testing";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { eventually, readerOf } from "../history/processes.js";
import { root, startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { fakeTelegram } from "../support/telegram.js";
import { startPm2 } from "./pm2-daemon.js";

const BOT = readFileSync(join(root, "test/history/bot.js"), "utf8");
const PRELOAD = ["--import", "gramscope/register"];

let project;
beforeAll(async () => {
  project = await packedProject({ install: ["grammy", "libsql", "nodemon@3", "pm2@7"] });
});
afterAll(() => project?.remove());

const folder = () => join(project.dir, ".gramscope");
beforeEach(() => {
  rmSync(folder(), { recursive: true, force: true });
  project.write("bot.js", BOT);
});

async function setUp() {
  const telegram = await fakeTelegram();
  const env = { GRAMSCOPE: "history", BOT_TOKEN: telegram.token, API_ROOT: telegram.apiRoot };
  const send = (command: string, wait = true) => telegram.pushUpdate(updates.command(command), { wait });
  return { env, send, ...readerOf(folder()) };
}

/** Has the history write to all its files. Then a change to the script must cause the one restart. */
async function expectOnlyOurRestart({ send, status, updates }) {
  for (const stored of [1, 2]) {
    await send("hello");
    await eventually(async () =>
      expect((await updates()).filter(({ fromBox }) => !fromBox)).toHaveLength(stored),
    );
  }
  const { runs } = await status();
  expect(runs).toMatchObject([{ end: "running" }]);
  project.write("bot.js", `${BOT}\n`);
  await eventually(async () =>
    expect((await status()).runs).toMatchObject([{ end: "running" }, { instance: runs[0].instance }]),
  );
}

test.each([
  ["node --watch", ["--watch", ...PRELOAD, "bot.js"]],
  ["nodemon", ["node_modules/nodemon/bin/nodemon.js", "--no-update-notifier", ...PRELOAD, "bot.js"]],
])("%s does not restart the bot for the history", async (_, args) => {
  const bot = await setUp();
  const watcher = startNode(args, { cwd: project.dir, env: { ...bot.env, NO_UPDATE_NOTIFIER: "1" } });
  // A watcher that is killed leaves its child behind.
  onTestFinished(async () => {
    watcher.process.kill("SIGKILL");
    for (const { end, pid } of (await bot.status()).runs) if (end === "running") process.kill(pid, "SIGKILL");
  });
  await expectOnlyOurRestart(bot);
});

async function startWatched(env, settings) {
  // In cluster mode, Node looks for the preload from the daemon's folder.
  const node_args = ["--import", join(project.dir, "node_modules/gramscope/dist/register.js")];
  const app = { script: "bot.js", node_args, watch: true, env, ...settings };
  project.write("ecosystem.config.cjs", `module.exports = ${JSON.stringify({ apps: [app] })};`);
  const pm2 = await startPm2(project.dir);
  await pm2.run(["start", "ecosystem.config.cjs"]);
  return pm2;
}

test.each(["fork", "cluster"])(
  "pm2 --watch in %s mode does not restart the bot for it",
  async (exec_mode) => {
    const bot = await setUp();
    await startWatched(bot.env, { exec_mode });
    await expectOnlyOurRestart(bot);
  },
);

test.each(["fork", "cluster"])("where pm2 in %s mode would, it stays off and says why", async (exec_mode) => {
  const { env, send } = await setUp();
  const pm2 = await startWatched(env, { exec_mode, ignore_watch: ["node_modules"] });
  await eventually(() => expect(pm2.stderr()).toContain("Add it to ignore_watch"));
  await send("hello");
  // In fork mode, only a restart shows it.
  expect(pm2.daemonLog().includes("Change detected")).toBe(exec_mode === "fork");
});

test.each([
  ["esm", "bundle.mjs"],
  ["cjs", "bundle.cjs"],
] as const)("a minified bundle as %s records its updates and its death", async (format, file) => {
  const imports =
    'import { instrument, subscribe } from "gramscope"; import { history } from "gramscope/history";';
  const source = BOT.replace("const kill", "subscribe(history()); instrument(bot); const kill").replace(
    "await bot.start",
    "bot.start",
  );
  const banner =
    'import { createRequire as make } from "node:module"; const require = make(import.meta.url);';
  const { warnings } = await build({
    stdin: { contents: imports + source, resolveDir: project.dir },
    outfile: join(project.dir, file),
    banner: format === "esm" ? { js: banner } : {},
    ...{ format, bundle: true, platform: "node", minify: true, keepNames: true },
  });
  expect(warnings).toEqual([]);
  const { env, send, status, updates } = await setUp();
  const bot = startNode([file], { cwd: project.dir, env });
  await send("hello");
  await eventually(async () => expect(await updates()).toMatchObject([{ outcome: "handled", calls: 1 }]));
  await send("kill", false);
  expect(await bot.exited).toMatchObject({ signal: "SIGKILL", stderr: "" });
  expect((await status()).runs).toMatchObject([{ end: "vanished", updates: [{ step: "command:kill" }] }]);
});
