import type { Entry, ErrorRecord } from "./entry.js";
import type { ErrorGroup } from "./error-groups.js";
import type { Forgotten } from "./store.js";

// What it means to forget a user. Every store applies these, so they agree.

const FORGOTTEN = "(forgotten)";
/** JSON that may hold their name or their words beside their id. */
const CONTENT = new Set(["content", "payload", "result"]);
const PROSE = new Set([
  "errorMessage",
  "message",
  "description",
  "errors",
  "errorDetails",
  "lastErrorMessage",
]);

export function nothingForgotten(): Forgotten {
  return { updates: 0, sequels: 0, failures: 0, payments: 0, calls: 0, usage: 0, mentions: 0 };
}

/** Whether an entry goes whole. A step in a process's life stays, and only loses the user. */
export function isTheirs(entry: Entry, userId: number): boolean {
  const ids = ["userId", "chatId"].map((field) => Reflect.get(entry, field));
  return entry.kind !== "life" && ids.includes(userId);
}

export function countRemoved(forgotten: Forgotten, kind: string): void {
  const field = (["updates", "sequels", "failures", "payments"] as const).find((one) => one === `${kind}s`);
  forgotten[field ?? "mentions"]++;
}

export function mentions(text: string, userId: number): boolean {
  return patternOf(userId).test(text);
}

/** A record that stays, less all that names the user. It is the same object if nothing does. */
export function withoutUser<Kept extends object>(record: Kept, userId: number, forgotten: Forgotten): Kept {
  const before = JSON.stringify(record);
  if (!mentions(before, userId)) return record;
  let calls = 0;
  const scrub = (text: string): string => text.replace(patternOf(userId), FORGOTTEN);
  const after = JSON.stringify(record, (key, value) => {
    if (value?.kind === "request" && value.chatId === userId) {
      calls++;
      return { ...value, chatId: undefined, payload: undefined, result: undefined };
    }
    if (value?.kind === "life" && value.userId === userId && value.error)
      return { ...value, error: withoutWords(value.error) };
    if ((key === "userId" || key === "chatId") && value === userId) return undefined;
    if (CONTENT.has(key) && mentions(String(value), userId)) return undefined;
    if (PROSE.has(key) && Array.isArray(value)) return value.map(scrub);
    return PROSE.has(key) && typeof value === "string" ? scrub(value) : value;
  });
  if (after === before) return record;
  if (calls > 0) forgotten.calls += calls;
  else forgotten.mentions++;
  return JSON.parse(after);
}

/** For a group whose latest error was theirs, and so may quote them. Its counts name nobody, and stay. */
export function withoutLatestWords(group: ErrorGroup): ErrorGroup {
  return { ...group, error: withoutWords(group.error) };
}

function withoutWords(error: ErrorRecord): ErrorRecord {
  const chain = error.chain.map((link) => ({ ...link, message: FORGOTTEN }));
  return { ...error, errorMessage: FORGOTTEN, chain };
}

function patternOf(userId: number): RegExp {
  return new RegExp(`(?<!\\d|\\d\\.)${userId}(?!\\d|\\.\\d)`, "g");
}

export function checkUserId(userId: number): void {
  if (!Number.isSafeInteger(userId) || userId <= 0)
    throw new RangeError(`A user's id is a positive whole number, not ${userId}`);
}
