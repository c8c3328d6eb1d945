import type { CodeSite } from "../core/public.js";
import { limits } from "../util/limits.js";
import { cutBytes } from "../util/text.js";
import type { UpdateEntry, WarningEntry } from "./entry.js";
import { gistOf } from "./error-key.js";
import { hasFailed, wentWrong } from "./failure.js";
import { mergeTimings, noTimings, type Timings } from "./timings.js";

// Counts and timings stay true when the entries behind them are gone, and cover what never was an entry,
// such as the calls of a broadcast.

/** The narrowest bucket. A store may merge old ones into wider ones. */
export const SLOT = 5000;

/**
 * | Series | Name | Counts beside `count` | Timings |
 * |---|---|---|---|
 * | `update` | Empty | `failures`, `failedCalls` (of all the bot's calls) | First reply, also a late one |
 * | `type` | The kind of update | | |
 * | `handler`, `middleware` | The step | `failures`, `diverted` (passed on or halted), `unanswered`; the ms `telegramTime`, `httpTime`, `dbTime` | Own time |
 * | `request` | The method | `failures`, `inUpdates`, `reason:blocked` and so on, and `descriptionsOf` | Duration |
 * | `operation` | As `labelOf` gives it | `failures`, `kind:http` and so on, `reason:500` and so on | Duration |
 * | `failure` | The group's id | | |
 * | `command` | The command | | |
 * | `warning` | Its code, and a digest of its words | | |
 */
export type Series =
  "update" | "type" | "handler" | "middleware" | "request" | "operation" | "failure" | "command" | "warning";

export interface Tally {
  counts: Record<string, number>;
  timings: Timings;
  /** When it first and last counted. Both are 0 in an empty one. */
  first: number;
  last: number;
  /** For a step, where its code stood when it last ran. */
  site?: CodeSite | undefined;
  /** For a warning, what it last said. */
  warning?: Pick<WarningEntry, "code" | "level" | "message" | "handler" | "updateId"> | undefined;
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

const DESCRIPTION = "description:";

/** Counts Telegram's words for a refusal. Those that differ only in figures are one, and only the first few are kept. */
export function countDescription(tally: Tally, description: string, amount = 1): void {
  const words = cutBytes(description, limits.headlineBytes);
  const known = Object.keys(descriptionsOf(tally));
  const same = known.includes(words) ? words : known.find((one) => gistOf(one) === gistOf(words));
  if (same !== undefined || known.length < limits.descriptionsOfMethod)
    count(tally, DESCRIPTION + (same ?? words), amount);
}

/** How often a method was refused with each description. A call outside an update leaves no other trace of it. */
export function descriptionsOf({ counts }: Tally): Record<string, number> {
  const described = Object.entries(counts).filter(([key]) => key.startsWith(DESCRIPTION));
  return Object.fromEntries(described.map(([key, amount]) => [key.slice(DESCRIPTION.length), amount]));
}

export function mergeTally<Into extends Tally>(into: Into, other: Tally): Into {
  for (const [key, amount] of Object.entries(other.counts)) {
    if (key.startsWith(DESCRIPTION)) countDescription(into, key.slice(DESCRIPTION.length), amount);
    else count(into, key, amount);
  }
  mergeTimings(into.timings, other.timings);
  if (other.site && (other.last >= into.last || !into.site)) into.site = other.site;
  if (other.warning && (other.last >= into.last || !into.warning)) into.warning = other.warning;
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
  return once({ time, bot, release, series: "failure", name: group });
}

/** What a store counts of updates' entries: their commands, and each end or failure that no outcome told of. */
export function rollupsOf(updates: readonly UpdateEntry[]): Rollup[] {
  const commands = new Map<string, Rollup>();
  const untold: Rollup[] = [];
  for (const update of updates) {
    const { time, bot, release, command, outcome } = update;
    if (wentWrong(update) && !hasFailed(update)) untold.push(wentWrongRollup(update));
    if (outcome === "interrupted")
      untold.push({
        ...once({ time, bot, release, series: "update", name: "" }),
        counts: { count: 1, failures: 1 },
      });
    if (command === undefined) continue;
    const key = `${slotOf(time)}\n${bot}\n${release}\n${command}`;
    const known = commands.get(key);
    if (known) countAt(known, time);
    else commands.set(key, once({ time, bot, release, series: "command", name: command }));
  }
  return [...commands.values(), ...untold];
}

/** Counts an update that ended well among the failures, at the time when its end was counted. */
export function wentWrongRollup({ time, duration, bot, release }: UpdateEntry): Rollup {
  const ended = Math.round(time + duration);
  return { ...once({ time: ended, bot, release, series: "update", name: "" }), counts: { failures: 1 } };
}

function countAt(tally: Tally, time: number): void {
  count(tally, "count");
  tally.first = Math.min(tally.first, time);
  tally.last = Math.max(tally.last, time);
}

function once(what: Omit<Rollup, keyof Tally>): Rollup {
  const { time } = what;
  return { ...emptyTally(), ...what, counts: { count: 1 }, first: time, last: time, time: slotOf(time) };
}
