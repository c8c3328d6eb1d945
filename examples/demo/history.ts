import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { subscribe, warn } from "gramscope";
import { history } from "gramscope/history";
import { section } from "./section.js";

const UPDATES_A_DAY = 300;
const LABEL =
  "The shop's week, up to release 1.6.1, is made up. The rest is live, on a fake Telegram. " +
  "All of it is removed when the demo ends.";

/** Turns the history on in a temporary folder that holds the made-up week, and that goes when the process exits. */
export async function startMadeUpHistory(): Promise<void> {
  // Only now, since it loads the store from its source.
  const { UNLUCKY_USER, writeWeek } = await import("./week.js");
  const path = mkdtempSync(join(tmpdir(), "gramscope-demo-"));
  let stopRecording = (): void => {};
  process.once("exit", () => {
    stopRecording();
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  });

  await writeWeek(path, UPDATES_A_DAY);
  stopRecording = subscribe(history({ path, includeContent: true }));

  section("A made-up week is in a temporary history", `${path}\n\n${complaintOf(UNLUCKY_USER)}`);
}

/** Says on the inspector's first screen which part is made up. */
export function labelWeek(): void {
  warn({ bot: "shop", framework: "grammy", botId: undefined }, "made_up_week", LABEL, { level: "info" });
}

function complaintOf(userId: number): string {
  return `User ${userId} says that the bot ignored them yesterday. Search the inspector for that id.`;
}
