import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { subscribe, warn } from "gramscope";
import { history } from "gramscope/history";

export interface MadeUpHistory {
  readonly path: string;
  /** Tells the inspector's reader, and the log, which part is made up. */
  label(): void;
}

/** Turns the history on in a temporary folder that holds the made-up week, and that goes when the process exits. */
export async function startMadeUpHistory(): Promise<MadeUpHistory> {
  // Only now, since it loads the store from its source.
  const { UNLUCKY_USER, writeWeek } = await import("./week.js");
  const path = mkdtempSync(join(tmpdir(), "gramscope-demo-"));
  let stopRecording = (): void => {};
  process.once("exit", () => {
    stopRecording();
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  });

  // The store's thread never keeps a process alive, and nothing else runs yet.
  const keepAlive = setInterval(() => {}, 1000);
  await writeWeek(path).finally(() => clearInterval(keepAlive));
  stopRecording = subscribe(history({ path, includeContent: true }));

  const note =
    "The shop's week before this start is made up, and the rest is live on a fake Telegram. " +
    `User ${UNLUCKY_USER} says that the bot ignored them yesterday: search for that id.`;
  const shop = { bot: "shop", framework: "grammy", botId: undefined };
  return { path, label: () => warn(shop, "made_up_week", note, { level: "info" }) };
}
