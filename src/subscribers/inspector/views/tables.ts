import { isStep } from "../../../history/operation.js";
import type { Total } from "../../../history/query.js";
import { descriptionsOf } from "../../../history/rollup.js";
import { splitOfTally } from "../../../history/split.js";
import { timesOf } from "../../../history/timings.js";
import { describeSite } from "../../../util/site.js";
import type { MethodRow, StepRow, TimedRow } from "../protocol.js";
import type { Source } from "../source.js";
import { scopeOf } from "./scope.js";

const REASON = "reason:";
/** These rows count the operations that were too many to name. */
const OVERFLOW = ["other", "other hosts"];
const MOST_RUNNING = 1000;

export async function handlers(source: Source, query: URLSearchParams): Promise<StepRow[]> {
  const rowsOf = async (kind: StepRow["kind"]): Promise<StepRow[]> =>
    (await source.history.query("totals", { ...scopeOf(source, query), series: kind })).map((total) => {
      const { diverted = 0, unanswered = 0 } = total.counts;
      const split = splitOfTally(total.counts, total.timings.total);
      return { ...rowOf(total), kind, diverted, unanswered, split, place: describeSite(total.site) };
    });
  return (await Promise.all([rowsOf("handler"), rowsOf("middleware")])).flat();
}

/** A step that hangs on its first run has no row yet, and is just the one to look for. */
export async function steps(source: Source, query: URLSearchParams): Promise<string[]> {
  const [rows, running] = await Promise.all([
    handlers(source, query),
    source.history.query("updates", { ...scopeOf(source, query), outcome: "running", limit: MOST_RUNNING }),
  ]);
  const begun = running.updates.flatMap(({ spans }) => spans.filter(isStep));
  return [...new Set([...rows, ...begun].map(({ name }) => name))];
}

export async function calls(source: Source, query: URLSearchParams): Promise<MethodRow[]> {
  const series = query.get("kind") === "operation" ? "operation" : "request";
  return (await source.history.query("totals", { ...scopeOf(source, query), series })).map((total) => {
    const reasons = Object.entries(total.counts)
      .filter(([key]) => key.startsWith(REASON))
      .map(([key, count]) => [key.slice(REASON.length), count]);
    return {
      ...rowOf(total),
      reasons: Object.fromEntries(reasons),
      descriptions: descriptionsOf(total),
      kind: series === "request" ? "method" : series,
      inUpdates: series === "operation" ? !OVERFLOW.includes(total.name) : "inUpdates" in total.counts,
    };
  });
}

function rowOf({ bot, name, first, last, counts: { count = 0, failures = 0 }, timings }: Total): TimedRow {
  return { bot, name, first, last, count, failures, ...timesOf(timings) };
}
