import { emptyTally, mergeTally, SLOT, slotOf } from "../../../history/rollup.js";
import { timesOf } from "../../../history/timings.js";
import type { Charts } from "../protocol.js";
import type { Source } from "../source.js";

const HOUR = 3_600_000;
const POINTS = 60;

/** All bots over the last `range` ms, up to an hour. The last point is still filling. */
export async function charts({ history }: Source, query: URLSearchParams): Promise<Charts> {
  const range = Math.min(Math.max(Number(query.get("range")) || HOUR, 1), HOUR);
  const step = Math.ceil(range / POINTS / SLOT) * SLOT;
  const since = slotOf(Date.now(), step) - (POINTS - 1) * step;
  const points = await history.query("timeline", { series: "update", since, step, points: POINTS });
  const counted = (key: string): number[] => points.map(({ counts }) => counts[key] ?? 0);
  const replies = points.map(({ timings }) => timesOf(timings));
  return {
    step,
    times: points.map((_, index) => since + index * step),
    updates: counted("count"),
    failures: counted("failures"),
    failedCalls: counted("failedCalls"),
    replyP50: replies.map(({ p50 }) => p50 ?? null),
    replyP95: replies.map(({ p95 }) => p95 ?? null),
    firstReply: timesOf(points.reduce(mergeTally, emptyTally()).timings),
  };
}
