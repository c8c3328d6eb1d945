import { NO_TIMINGS } from "../panels/common.js";
import { graph } from "../panels/graphs.js";
import { table } from "../panels/table.js";
import {
  chosen,
  count,
  highest,
  nonZero,
  percentile,
  rangeMean,
  rangeP95,
  rate,
  ratio,
  total,
} from "../queries.js";

const HISTOGRAM = "operation_duration_seconds";
const OPERATION = "bot, kind, name";
const runs = chosen(`${HISTOGRAM}_count`);
const time = chosen(`${HISTOGRAM}_sum`);

/** What handlers and middleware wait for. */
export const operations = [
  table({
    id: 19,
    title: "Operations by time spent",
    description:
      "The HTTP calls, database calls and span() blocks of updates in the time range. A span's time includes the calls inside it. Click a bot to see its calls to Telegram, which are not here.",
    width: 24,
    labels: { bot: "Bot", kind: "Kind", name: "Name" },
    columns: {
      "Time spent": { unit: "s", expr: nonZero(total(time, OPERATION)) },
      Calls: { unit: "locale", expr: nonZero(count(runs, OPERATION)) },
      Mean: { unit: "s", expr: rangeMean(HISTOGRAM, OPERATION) },
      p95: { unit: "s", limits: [2.5, 5], expr: rangeP95(HISTOGRAM, OPERATION) },
      Failed: {
        unit: "percentunit",
        limits: [0.01, 0.05],
        expr: ratio(
          total(chosen(`${HISTOGRAM}_count`, 'outcome="error"'), OPERATION),
          total(runs, OPERATION),
        ),
      },
    },
    leadsTo: "api",
    empty: "No operations",
  }),
  graph({
    id: 20,
    title: "Time spent a second",
    description:
      "Handlers' own time, beside each kind of operation and the calls to Telegram. The lines overlap and do not add up: a span holds calls, and middleware and broadcasts make them too.",
    unit: "s",
    series: {
      handlers: rate(chosen("handler_duration_seconds_sum")),
      "{{kind}}": rate(time, "kind"),
      Telegram: rate(chosen("request_duration_seconds_sum")),
    },
    empty: NO_TIMINGS,
  }),
  graph({
    id: 21,
    title: "Operation time, p95",
    description: "The 10 slowest operations, over all chosen bots.",
    unit: "s",
    series: { "{{kind}} {{name}}": highest(percentile(0.95, HISTOGRAM, "kind, name")) },
    empty: NO_TIMINGS,
  }),
];
