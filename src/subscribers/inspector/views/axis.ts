import type { Scope } from "../../../history/query.js";
import { SLOT, slotOf } from "../../../history/rollup.js";
import type { Axis, Mark } from "../protocol.js";
import type { Source } from "../source.js";
import { positive, scopeOf } from "./scope.js";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const POINTS = 60;
const STEPS = [
  ...[1, 2, 3, 6].map((slots) => slots * SLOT),
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
];
/** A young bot gets the shortest of these that shows all of its life. */
const SHORT_RANGES = [5 * MINUTE, 15 * MINUTE, HOUR];
const MOST_MARKS = 200;

/** The points of a chart for the range that is asked for, and when the bots' data begins. The last point may still be filling. */
export async function axisOf(source: Source, query: URLSearchParams): Promise<Axis & { begun: number }> {
  const now = Date.now();
  const scope = scopeOf(source, query);
  const begun = await beginningOf(source, scope);
  const until = Math.min(scope.until ?? now, now);
  const life = SHORT_RANGES.find((range) => range > now - begun) ?? now - begun;
  const chosen = (positive(query.get("range")) ?? 0) * MINUTE;
  const asked =
    source.folder === undefined ? Math.min(chosen || life, HOUR) : until - (scope.since ?? -Infinity);
  const length = Math.max(
    chosen || query.get("since") ? Math.min(asked, until) : Math.min(asked, life),
    SLOT,
  );

  const least = Math.max(length / POINTS, finestAt(now - until + length));
  const step = STEPS.find((one) => one >= least) ?? Math.ceil(least / DAY) * DAY;
  // Memory no longer has the point in which an hour's range begins, and would show it as 0.
  const first = slotOf(until - length, step) + (source.folder === undefined ? step : 0);
  const last = slotOf(until, step);
  const times = Array.from(
    { length: Math.max((last - first) / step + 1, 2) },
    (_, index) => first + index * step,
  );
  return { step, times, begun, marks: await marksOf(source, { ...scope, since: first }) };
}

/** The history merges older counts into wider buckets, and narrower points would show them as spikes. */
function finestAt(age: number): number {
  return age > 26 * HOUR ? HOUR : age > 2 * HOUR ? MINUTE : SLOT;
}

async function beginningOf({ history, folder, since }: Source, { bot }: Scope): Promise<number> {
  if (folder === undefined) return since;
  const [oldest] = await history.query("totals", { series: "update", bot });
  return Math.min(oldest?.first || since, since);
}

/** The releases, restarts and crashes of a range, oldest first. */
export async function marksOf({ history, folder }: Source, scope: Scope): Promise<Mark[]> {
  if (folder === undefined) return [];
  const life = async (step: string, bot: string | undefined) =>
    (await history.query("entries", { ...scope, bot, kind: "life", step, limit: MOST_MARKS })).entries;
  // With several bots in a process, its crash is no one bot's.
  const [starts, crashes, releases] = await Promise.all([
    life("start", scope.bot),
    life("crash", undefined),
    history.query("releases", scope),
  ]);
  const firstRuns = new Set(
    releases.map(({ bot, release, first }) => {
      const start = starts.findLast((one) => one.bot === bot && one.release === release);
      return start && start.time - first < MINUTE ? start.instance : undefined;
    }),
  );
  const runs = [...new Map(starts.map((start) => [start.instance, start])).values()];
  return [
    ...runs.map(
      ({ time, instance, release }): Mark => ({
        time,
        kind: firstRuns.has(instance) ? "release" : "restart",
        release,
      }),
    ),
    ...crashes
      .filter(({ bot }) => scope.bot === undefined || bot === scope.bot || bot === "unknown")
      .map(({ time }): Mark => ({ time, kind: "crash" })),
  ].sort((a, b) => a.time - b.time);
}
