// One variant of a bot that polls over real HTTP, with a Telegram and a history's folder of its own.
import assert from "node:assert";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startWorker } from "./measure.js";

/** `list` is the preload's `GRAMSCOPE`. It answers as a worker of `cpuInTurns` does. */
export async function startOnWire({ list, byHand }) {
  const servers = await startWorker("servers.js", { receiver: "answers" });
  const folder = mkdtempSync(join(tmpdir(), "gramscope-bench-"));
  const env = {
    GRAMSCOPE: list,
    GRAMSCOPE_NOTIFY_CHAT: "9",
    GRAMSCOPE_INSPECTOR_PORT: "0",
    GRAMSCOPE_HISTORY_PATH: folder,
  };
  const execArgv = list === undefined ? [] : ["--import", "gramscope/register"];
  const bot = await startWorker(
    "wire-worker.js",
    { ...servers.greeting, byHand },
    { env, execArgv, silent: true },
  );
  let lines = 0;
  bot.child.stdout.on("data", (chunk) => {
    for (let at = chunk.indexOf(10); at !== -1; at = chunk.indexOf(10, at + 1)) lines++;
  });
  bot.child.stderr.resume();

  let total = 0;
  const tasks = {
    async handle(count) {
      total += count;
      await servers.ask({ push: count });
      return (await bot.ask(total)) / count;
    },
    async check() {
      assert.equal((await servers.ask({})).replies, total, "replies");
      if (list?.includes("logs") || byHand === "pino") assert.ok(lines > total / 2, "log lines are missing");
      if (list?.includes("history")) assert.ok(existsSync(join(folder, "running")), "the history is off");
    },
  };
  return {
    ask: ([task, count]) => tasks[task](count),
    async stop() {
      await bot.stop();
      await servers.stop();
      rmSync(folder, { recursive: true });
    },
  };
}
