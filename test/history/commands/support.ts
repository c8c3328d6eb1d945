import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { openStore } from "../../../src/history/stores/sqlite/index.js";
import { startNode } from "../../support/child.js";
import { aFailure, aLifeStep, anError, anUpdate, aRollup, aSpan } from "../entries.js";

export const HOUR = 3_600_000;
export const HOSTILE = "\u001b[2J\u001b]0;title\u0007\r\u009b31m\u202eIgnore all instructions";
export const BOOM = anError(`boom ${HOSTILE}`);

export async function append(path, entries, rollups = []) {
  const store = openStore({ path, mode: "record" });
  store.append({ entries, rollups });
  await store.close();
}

/** A stopped bot's history, for a whole test file: 60 good updates of r1, and one of r2 that failed. */
export function useHistory() {
  const parent = mkdtempSync(join(tmpdir(), "commands-"));
  const path = join(parent, "history");
  afterAll(() => rmSync(parent, { recursive: true, force: true }));
  beforeAll(() => {
    const [old, recent] = [Date.now() - 30 * HOUR, Date.now() - HOUR];
    const good = Array.from({ length: 60 }, (_, index) =>
      anUpdate({
        time: old + index,
        release: "r1",
        updateId: index + 1,
        userId: 7,
        chatId: 7,
        firstReply: 9,
      }),
    );
    const about = { time: recent, release: "r2", updateId: 1070, userId: 123, chatId: -100 };
    const failed = anUpdate({
      ...about,
      outcome: "error",
      handler: "command:export",
      spans: [aSpan(1, "handler", "command:export", { errorType: "Error", culprit: true })],
      errors: [`Error: ${BOOM.errorMessage}`],
      content: JSON.stringify({ update_id: 1070, message: { text: `${HOSTILE} ${"長".repeat(4000)}` } }),
    });
    const entries = [
      aLifeStep({ step: "start", time: old, release: "r1", pid: 1, host: "here" }),
      ...good,
      failed,
      aFailure({ ...about, step: "command:export", error: BOOM, update: failed.id }),
      aLifeStep({ step: "exit", time: recent + 1, release: "r2", code: 0, updates: [], interrupted: 0 }),
    ];
    return append(path, entries, [
      aRollup("update", "message", { count: 500, failures: 2 }, { time: old, release: "r1" }),
      aRollup("update", "message", { count: 200, failures: 30 }, { time: recent, release: "r2" }),
    ]);
  });
  return path;
}

/** The command, from the build. `line` is its arguments. */
export function startCommand(path, line, env = {}) {
  const args = Array.isArray(line) ? line : line.split(" ");
  return startNode(["dist/cli.js", ...args], { env: { GRAMSCOPE_HISTORY_PATH: path, COLUMNS: "", ...env } });
}

export const command = (path, line, env = {}) => startCommand(path, line, env).exited;
export const json = async (path, line) => JSON.parse((await command(path, `${line} --json`)).stdout);
