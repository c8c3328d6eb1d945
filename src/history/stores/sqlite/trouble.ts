import { asString, read } from "../../../util/values.js";

const CAUSES = {
  full: "the disk is full",
  denied: "the folder is read-only, or belongs to another user",
  locked: "another process holds a lock on it, and has not let go",
  damaged: "its file is damaged, or is no history. It was left as it is: move it away to begin a new one",
  newer: "a newer release of gramscope wrote it. It was left as it is: upgrade, or use another folder",
  older: "it has an older format, which the bot upgrades at its next start",
  missing: "there is none. Start the bot with the history on, or name its folder",
  behind: "entries come faster than they can be written, so some were dropped",
  oversize: "a batch of entries is too large for maxSize, and was dropped",
  reading: "it was opened only for reading",
  closed: "it has been closed",
} as const;

export type Trouble = keyof typeof CAUSES | "other";

/** Why the history cannot be used, in words for its owner. */
export class HistoryError extends Error {
  override readonly name = "HistoryError";
  readonly trouble: Trouble;

  constructor(trouble: Trouble, message: string) {
    super(message);
    this.trouble = trouble;
  }
}

export function troubleIn(folder: string, trouble: Trouble, detail?: string): HistoryError {
  const cause = trouble === "other" ? detail : CAUSES[trouble];
  return new HistoryError(trouble, `The history in ${folder} cannot be used: ${cause}.`);
}

/** The drivers differ in their codes, but all pass SQLite's words on. */
const SIGNS: [Trouble, RegExp][] = [
  ["locked", /is locked|locking protocol/],
  ["full", /disk is full|ENOSPC|EDQUOT|EFBIG/],
  ["damaged", /malformed|not a database|no such table|is not valid JSON|in JSON at/],
  ["denied", /readonly database|unable to open|EACCES|EPERM|EROFS/i],
];

export function explain(folder: string, error: unknown): HistoryError {
  if (error instanceof HistoryError) return error;
  const [words = ""] = (asString(read(error, "message")) ?? String(error)).split("\n");
  const detail = words.includes("disk I/O error")
    ? "the disk failed a read or write, and may be full"
    : words;
  return troubleIn(folder, SIGNS.find(([, sign]) => sign.test(words))?.[0] ?? "other", detail);
}

/** For work whose failure changes nothing. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
