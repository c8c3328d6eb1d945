import { emptyTally, mergeTally } from "../../../history/rollup.js";
import { timesOf } from "../../../history/timings.js";
import type { Charts } from "../protocol.js";
import type { Source } from "../source.js";
import { axisOf } from "./axis.js";
import { scopeOf } from "./scope.js";

export async function charts(source: Source, query: URLSearchParams): Promise<Charts> {
  const { history } = source;
  const scope = scopeOf(source, query);
  const { begun, ...axis } = await axisOf(source, query);
  const { step, times } = axis;
  const since = times[0] ?? 0;
  const points = await history.query("timeline", {
    series: "update",
    bot: scope.bot,
    since,
    step,
    points: times.length,
  });
  // The outer points reach past the range, and the figures must agree with the lists that they lead to.
  const parts =
    source.folder === undefined ? points : await history.query("totals", { ...scope, series: "update" });
  const whole = parts.reduce(mergeTally, emptyTally());
  const { count: updates = 0, failures = 0, failedCalls = 0 } = whole.counts;
  const length = Math.min(scope.until ?? Infinity, Date.now()) - Math.max(scope.since ?? since, begun);

  const counted = (key: string): number[] => points.map(({ counts }) => counts[key] ?? 0);
  const replies = points.map(({ timings }) => timesOf(timings));
  return {
    ...axis,
    updates: counted("count"),
    failures: counted("failures"),
    failedCalls: counted("failedCalls"),
    replyP50: replies.map(({ p50 }) => p50 ?? null),
    replyP95: replies.map(({ p95 }) => p95 ?? null),
    sums: { updates, failures, failedCalls, length: Math.max(length, step) },
    firstReply: timesOf(whole.timings),
  };
}
