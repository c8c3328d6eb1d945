import type { FailureEntry } from "../../../history/entry.js";
import type { ErrorGroup } from "../../../history/error-groups.js";
import type { Scope } from "../../../history/query.js";
import { limits } from "../../../util/limits.js";
import { describeSite } from "../../../util/site.js";
import { cutBytes } from "../../../util/text.js";
import type { FaultRow, FaultView } from "../protocol.js";
import type { Source } from "../source.js";
import { axisOf } from "./axis.js";
import { scopeOf } from "./scope.js";

/** How many of a group's latest failures are read, and how many examples and people come of them. */
const LATEST = 100;
const SHOWN = 8;

/** What to call the origin of an error that came from no step. */
const STAGES: Partial<Record<ErrorGroup["source"], string>> = {
  "bot.init": "start-up",
  "updates.init": "start-up",
  "bot.shutdown": "shutdown",
  "error.captured": "captureError()",
  "error.unhandled": "process",
  crash: "process",
};

/** The groups that occurred in the range, each with its count there. `release` leaves those that began in it. */
export async function errors(source: Source, query: URLSearchParams): Promise<FaultRow[]> {
  const release = query.get("release") || undefined;
  const groups = await groupsIn(source, scopeOf(source, query));
  return groups.filter(({ firstRelease }) => release === undefined || firstRelease === release).map(rowOf);
}

export async function groupsIn({ history }: Source, scope: Scope): Promise<ErrorGroup[]> {
  const groups = await history.query("groups", scope);
  const isWithin = ({ first, last }: ErrorGroup): boolean =>
    first >= (scope.since ?? 0) && last <= (scope.until ?? Infinity);
  if (groups.every(isWithin)) return groups;
  const totals = await history.query("totals", { ...scope, series: "failure" });
  const counts = new Map(totals.map(({ name, counts }) => [name, counts.count ?? 0]));
  return groups
    .map((group) => (isWithin(group) ? group : { ...group, count: counts.get(group.id) ?? 0 }))
    .filter(({ count }) => count > 0);
}

export async function error(source: Source, query: URLSearchParams): Promise<FaultView | null> {
  const { history } = source;
  const [group] = await history.query("groups", { id: query.get("id") ?? "" });
  if (group === undefined) return null;
  const { id, bot } = group;
  const { step, times, marks } = await axisOf(source, query);
  const [points, { entries }] = await Promise.all([
    history.query("timeline", {
      series: "failure",
      name: id,
      since: times[0] ?? 0,
      step,
      points: times.length,
    }),
    history.query("entries", { ...scopeOf(source, query), bot, kind: "failure", group: id, limit: LATEST }),
  ]);
  const failures = entries as FailureEntry[];
  return {
    ...rowOf(group),
    trend: { step, times, marks, counts: points.map(({ counts }) => counts.count ?? 0) },
    examples: failures.slice(0, SHOWN).map(({ id, time, release, step, userId, update, error }) => {
      return {
        id,
        time,
        release,
        step,
        userId,
        update,
        message: cutBytes(error.errorMessage, limits.headlineBytes),
      };
    }),
    people: peopleOf(failures),
  };
}

function peopleOf(failures: readonly FailureEntry[]): FaultView["people"] {
  const counts = new Map<number, number>();
  for (const { userId } of failures)
    if (userId !== undefined) counts.set(userId, (counts.get(userId) ?? 0) + 1);
  return Array.from(counts, ([userId, count]) => ({ userId, count }))
    .sort((a, b) => b.count - a.count)
    .slice(0, SHOWN);
}

function rowOf(group: ErrorGroup): FaultRow {
  const { source, step } = group;
  return {
    ...group,
    origin: source === "subscriber" ? `subscriber ${step}` : (step ?? STAGES[source] ?? source),
    place: describeSite(group.error.site),
    handlers: group.handlers.map((handler) => ({ ...handler, place: describeSite(handler.site) })),
  };
}
