import type { Outcome } from "../../../history/entry.js";
import type { Scope } from "../../../history/query.js";
import { oneOf, type Rule, rules } from "../../../options/check.js";
import { limits } from "../../../util/limits.js";
import { TIME_EXAMPLES, type Time, timeOf } from "./times.js";

/**
 * What every list takes.
 *
 * @example
 * const options: ListOptions = { bot: "shop", since: "yesterday", limit: 20 };
 */
export interface ListOptions {
  bot?: string | undefined;
  since?: Time | undefined;
  until?: Time | undefined;
  limit?: number | undefined;
}

/**
 * For a list that comes in pages.
 *
 * @example
 * const options: PageOptions = { from: lastPage.next };
 */
export interface PageOptions extends ListOptions {
  /** The `next` of the page before. */
  from?: string | undefined;
}

/**
 * The options of a reader's `updates()`.
 *
 * @example
 * const options: UpdatesOptions = { user: 123, since: "yesterday" };
 */
export interface UpdatesOptions extends PageOptions {
  user?: number | undefined;
  chat?: number | undefined;
  /** Its handler, or any step that it ran. */
  handler?: string | undefined;
  /** `failed` stands for `error`, `timeout` and `interrupted`. */
  outcome?: Outcome | "failed" | undefined;
  /** The id of an error group. */
  error?: string | undefined;
  noReply?: boolean | undefined;
  payments?: boolean | undefined;
  /** Puts the longest first, in place of the newest. */
  slowest?: boolean | undefined;
  search?: string | undefined;
}

export const OUTCOMES = [
  "handled",
  "halted",
  "unhandled",
  "error",
  "timeout",
  "interrupted",
  "running",
  "failed",
];

const time: Rule = { allowed: TIME_EXAMPLES, accepts: (value) => Number.isFinite(timeOf(value, "start")) };

export const userRule: Rule = {
  allowed: "a user's id, which is a whole number above 0",
  accepts: (value) => Number.isSafeInteger(value) && (value as number) > 0,
};

export const listRules: Record<keyof ListOptions, Rule> = {
  bot: rules.text,
  since: time,
  until: time,
  limit: {
    allowed: `a whole number from 1 to ${limits.rowsOfPage}`,
    accepts: (value) =>
      Number.isInteger(value) && (value as number) >= 1 && (value as number) <= limits.rowsOfPage,
  },
};

export const pageRules: Record<keyof PageOptions, Rule> = {
  ...listRules,
  from: {
    allowed: 'the "next" of the page before',
    accepts: (value) => typeof value === "string" && /^[\da-z]+$/.test(value),
  },
};

export const updatesRules: Record<keyof UpdatesOptions, Rule> = {
  ...pageRules,
  user: userRule,
  chat: { allowed: "a chat's id, which is a whole number", accepts: Number.isSafeInteger },
  handler: rules.text,
  outcome: oneOf(...OUTCOMES),
  error: rules.text,
  noReply: rules.boolean,
  payments: rules.boolean,
  slowest: rules.boolean,
  search: rules.text,
};

export function scopeOf({ bot, since, until }: ListOptions): Scope {
  return {
    bot,
    since: since === undefined ? undefined : timeOf(since, "start"),
    until: until === undefined ? undefined : timeOf(until, "end"),
  };
}
