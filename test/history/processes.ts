import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { updates } from "gramscope/testing";
import { onTestFinished, vi } from "vitest";
import { openFolder } from "../../src/history/folder.js";
import { statusOf } from "../../src/history/status.js";
import { startNode } from "../support/child.js";
import { fakeTelegram, PATIENCE } from "../support/telegram.js";

export const eventually = <T>(check: () => T | Promise<T>) =>
  vi.waitFor(check, { timeout: PATIENCE, interval: 100 });

export function tempFolder() {
  const parent = mkdtempSync(join(tmpdir(), "history-"));
  onTestFinished(() => rmSync(parent, { recursive: true, force: true, maxRetries: 5 }));
  return join(parent, "history");
}

/** What a reader finds in a folder. */
export function readerOf(path: string) {
  async function read<T>(ask: (folder: ReturnType<typeof openFolder>) => Promise<T>) {
    const folder = openFolder(path, "read");
    return ask(folder).finally(() => folder.close());
  }
  return {
    read,
    status: () => read((folder) => statusOf(folder)),
    updates: () => read(async (folder) => (await folder.query("updates", { limit: 100 })).updates),
    boxes: () => readdirSync(join(path, "running")).filter((name) => name.endsWith(".box")),
  };
}

/** Starts a bot under the preload, with a Telegram of its own, so that no update comes twice. */
export async function startBot(
  path: string,
  { script = "test/history/bot.js", flags = [], env = {} }: Start = {},
) {
  const telegram = await fakeTelegram();
  const child = startNode([...flags, "--import", "gramscope/register", script], {
    env: {
      GRAMSCOPE: "history",
      GRAMSCOPE_NAME: "shop",
      GRAMSCOPE_RELEASE: "r1",
      GRAMSCOPE_HISTORY_PATH: path,
      BOT_TOKEN: telegram.token,
      API_ROOT: telegram.apiRoot,
      ...env,
    },
  });
  const send = (command: string, wait = false) =>
    telegram.pushUpdate(updates.command(command, { from: { id: 7 }, chat: { id: -8 } }), { wait });
  return { ...child, telegram, send };
}

interface Start {
  script?: string;
  flags?: string[];
  env?: Record<string, string>;
}
