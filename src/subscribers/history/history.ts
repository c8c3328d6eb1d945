import { resolve } from "node:path";
import type { Subscriber } from "../../core/public.js";
import { DEFAULT_BOUNDS } from "../../history/folder.js";
import { checkOptions } from "../../options/check.js";
import { shared } from "../../util/shared.js";
import { bytesOf, DEFAULT_PATH, type HistoryOptions, historyRules, millisecondsOf } from "./options.js";
import { Recording } from "./recording.js";

/** By folder. The preload and the bot's own code may both ask for one, and nothing may be recorded twice. */
const recordings = shared("recordings", () => new Map<string, Recording>());

/**
 * Keeps updates, failures, warnings and each process's life in a folder, where they outlive the process.
 * It makes the folder when the first bot starts.
 *
 * @example
 * subscribe(history({ path: "/data/history", maxAge: "14d" }));
 */
export function history(options: HistoryOptions = {}): Subscriber {
  checkOptions("history()", options, historyRules);
  const {
    maxSize = DEFAULT_BOUNDS.maxSize,
    maxAge = DEFAULT_BOUNDS.maxAge,
    includeContent = false,
  } = options;
  const path = resolve(options.path ?? DEFAULT_PATH);
  const settings = { path, maxSize: bytesOf(maxSize), maxAge: millisecondsOf(maxAge), includeContent };
  return {
    name: "history",
    showsWarnings: false,
    attach({ bot }) {
      const recording = recordings.get(path) ?? new Recording(settings, () => recordings.delete(path));
      recordings.set(path, recording);
      return recording.join(bot);
    },
  };
}
