import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isMainThread } from "node:worker_threads";
import type { BotIdentity } from "../../core/public.js";
import { shelfOf } from "../../history/black-box/shelf.js";
import { entryScript, fromProjectRoot } from "../../util/host/project.js";
import { asString, read } from "../../util/values.js";

// The preload also reaches npm and compilers. Only a script that has run a bot before is recorded from its first line.

/** The bots that this process's script ran last time. */
export function botsOfScript(folder: string): BotIdentity[] {
  try {
    const file = fileOfScript(folder);
    const bots: unknown[] = file === undefined ? [] : JSON.parse(readFileSync(file, "utf8"));
    return bots.flatMap((one) => {
      const [bot, framework, botId] = ["bot", "framework", "botId"].map((key) => asString(read(one, key)));
      return bot && framework ? { bot, framework, botId } : [];
    });
  } catch {
    return [];
  }
}

export function rememberScript(folder: string, bots: readonly BotIdentity[]): void {
  const file = fileOfScript(folder);
  const text = JSON.stringify(bots, ["bot", "framework", "botId"]);
  if (file === undefined || text === JSON.stringify(botsOfScript(folder))) return;
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  const draft = `${file}.${process.pid}`;
  writeFileSync(draft, text, { mode: 0o600 });
  renameSync(draft, file);
}

function fileOfScript(folder: string): string | undefined {
  const script = entryScript();
  // Node's watcher has the script's name too, and only starts it.
  const isWatcher = process.execArgv.some((flag) => /^--watch(?:$|-path)/.test(flag));
  if (script === undefined || !isMainThread || isWatcher) return undefined;
  // `next start` runs a bot, and `next build` does not.
  const command = /[\\/]node_modules[\\/]/.test(script) ? (process.argv[2] ?? "") : "";
  const name = createHash("sha256")
    .update(`${fromProjectRoot(script)}\n${command}`)
    .digest("hex");
  return join(shelfOf(folder), `${name.slice(0, 16)}.script`);
}
