import type { CodeSite } from "../core/public.js";
import { mergeTimings, noTimings, type Timings } from "./timings.js";

// Counts and timings stay true when the entries behind them are gone, and cover what never was an entry,
// such as the calls of a broadcast.

/** The narrowest bucket. A store may merge old ones into wider ones. */
export const SLOT = 5000;

/**
 * | Series | Name | Counts beside `count` | Timings |
 * |---|---|---|---|
 * | `update` | Empty | `failures`, `failedCalls` (of all the bot's calls) | First reply |
 * | `type` | The kind of update | | |
 * | `handler`, `middleware` | The step | `failures`, `diverted` (passed on or halted), `unanswered` | Own time |
 * | `request` | The method | `failures`, `inUpdates`, and `reason:blocked` and so on | Duration |
 * | `failure` | The group's id | | |
 */
export type Series = "update" | "type" | "handler" | "middleware" | "request" | "failure";

export interface Tally {
  counts: Record<string, number>;
  timings: Timings;
  /** When it first and last counted. Both are 0 in an empty one. */
  first: number;
  last: number;
  /** For a step, where its code stood when it last ran. */
  site?: CodeSite | undefined;
}

/** One thing's tally in the slot that begins at `time`. */
export interface Rollup extends Tally {
  readonly time: number;
  readonly bot: string;
  readonly release?: string | undefined;
  readonly series: Series;
  readonly name: string;
}

export function emptyTally(): Tally {
  return { counts: {}, timings: noTimings(), first: 0, last: 0 };
}

export function count({ counts }: Tally, key: string, amount = 1): void {
  counts[key] = (counts[key] ?? 0) + amount;
}

export function mergeTally<Into extends Tally>(into: Into, other: Tally): Into {
  for (const [key, amount] of Object.entries(other.counts)) count(into, key, amount);
  mergeTimings(into.timings, other.timings);
  if (other.site && (other.last >= into.last || !into.site)) into.site = other.site;
  into.first = Math.min(into.first || other.first, other.first || into.first);
  into.last = Math.max(into.last, other.last);
  return into;
}

export function slotOf(time: number, width = SLOT): number {
  return time - (time % width);
}

/** The roll-up of one failure. A store makes it, since only that knows the group. */
export function failureRollup({
  time,
  bot,
  release,
  group,
}: Pick<Rollup, "time" | "bot" | "release"> & { group: string }): Rollup {
  const tally = { ...emptyTally(), counts: { count: 1 }, first: time, last: time };
  return { ...tally, time: slotOf(time), bot, release, series: "failure", name: group };
}
