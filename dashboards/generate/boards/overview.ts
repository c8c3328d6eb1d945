import type { Board } from "../board.js";
import { graph, problems, stat, stateTiles, stateTimeline } from "../panels.js";
import { max, only, sum } from "../promql.js";
import {
  chosen,
  count,
  inBotProcesses,
  ofProcess,
  orZero,
  percentile,
  rangeP95,
  rate,
  ratio,
  share,
  stateByBot,
  stateByReplica,
  total,
} from "../queries.js";

const updates = chosen("updates_total");
const failed = chosen("updates_total", only.failedUpdates);
const NO_PROCESS_METRICS = "No process metrics";

const perProcess = (expr: string): string => max("instance", inBotProcesses(expr));

const now = [
  stateTiles({
    id: 1,
    title: "State",
    description:
      "Each bot's worst replica. Stalled: no poll succeeds. Failed: an error ended the bot. Down: its process does not answer scrapes. Stopped: it was told to stop. Gone: Prometheus no longer has a target for it.",
    width: 16,
    expr: stateByBot,
    legend: "{{bot}}",
    empty: "No bot found",
  }),
  problems({
    id: 16,
    title: "Cause",
    description:
      "Why a bot is stalled or has failed: network, conflict (another poller, or a webhook), unauthorized (the token), rate_limited, or handler (polling waits for code that does not finish).",
    width: 8,
    expr: `${max("bot, cause", chosen("health_cause"))} == 1`,
    legend: "{{bot}}: {{cause}}",
    empty: "None",
  }),
  stat({
    id: 2,
    title: "Ready replicas",
    description: "Bots that can receive updates now, counted once for each process that runs them.",
    unit: "none",
    expr: orZero(sum("", chosen("health", 'state="ready"'))),
  }),
  stat({
    id: 3,
    title: "Updates",
    description: "Updates that ended in the time range, whatever their outcome.",
    unit: "locale",
    expr: orZero(count(updates)),
  }),
  stat({
    id: 4,
    title: "Failed updates",
    description: "The share of updates in the time range that ended in an error or a timeout.",
    unit: "percentunit",
    limits: [0.01, 0.05],
    expr: orZero(ratio(total(failed), total(updates))),
  }),
  stat({
    id: 5,
    title: "Update time, p95",
    description: "95% of the updates in the time range were handled in less time than this.",
    unit: "s",
    limits: [2, 5],
    expr: rangeP95("update_duration_seconds"),
    empty: "No updates",
  }),
  stat({
    id: 6,
    title: "Lag, p95",
    description: "How long updates waited before the bot began on them. Telegram dates them to the second.",
    unit: "s",
    limits: [10, 30],
    expr: rangeP95("update_lag_seconds"),
    empty: "No messages",
  }),
  stat({
    id: 7,
    title: "Subscriber errors",
    description: "Times in the time range that a subscriber threw, and so lost a log line, span or report.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(chosen("subscriber_errors_total"))),
  }),
  stateTimeline({
    id: 8,
    title: "State by replica",
    description:
      "The state of each bot in each process. A bar ends where Prometheus stopped scraping the target.",
    expr: stateByReplica,
    legend: "{{bot}} on {{instance}}",
  }),
];

const traffic = [
  graph({
    id: 9,
    title: "Updates a second",
    description: "Updates that ended, summed over each bot's replicas.",
    unit: "cps",
    series: { "{{bot}}": rate(updates, "bot") },
    empty: "No updates",
  }),
  graph({
    id: 10,
    title: "Share of updates that failed",
    description: "Errors and timeouts among all updates. The line has gaps where there were no updates.",
    unit: "percentunit",
    series: { "{{bot}}": share(rate(failed, "bot"), rate(updates, "bot")) },
    empty: "No updates",
  }),
  graph({
    id: 11,
    title: "Update time",
    description:
      "From the first middleware to the end of the handler. Dots are exemplars, which lead to traces.",
    unit: "s",
    exemplars: true,
    series: {
      "{{bot}} p95": percentile(0.95, "update_duration_seconds", "bot"),
      "{{bot}} median": percentile(0.5, "update_duration_seconds", "bot"),
    },
    empty: "No updates",
  }),
  graph({
    id: 12,
    title: "Lag",
    description:
      "The age of updates when the bot began on them. It rises when the bot was away or cannot keep up.",
    unit: "s",
    series: {
      "{{bot}} p95": percentile(0.95, "update_lag_seconds", "bot"),
      "{{bot}} median": percentile(0.5, "update_lag_seconds", "bot"),
    },
    empty: "No messages",
  }),
];

const processes = [
  graph({
    id: 13,
    title: "CPU",
    description: "Processor time as a share of one core. JavaScript has about one core to use.",
    width: 8,
    unit: "percentunit",
    series: {
      "{{instance}}": perProcess(`rate(${ofProcess("process_cpu_seconds_total")}[$__rate_interval])`),
    },
    empty: NO_PROCESS_METRICS,
  }),
  graph({
    id: 14,
    title: "Memory",
    description: "A heap whose low points keep rising is leaking.",
    width: 8,
    unit: "bytes",
    series: {
      "{{instance}} resident": perProcess(ofProcess("process_resident_memory_bytes")),
      "{{instance}} heap": perProcess(ofProcess("nodejs_heap_size_used_bytes")),
    },
    empty: NO_PROCESS_METRICS,
  }),
  graph({
    id: 15,
    title: "Event loop delay, p99",
    description: "How long synchronous work kept everything else waiting. An idle process shows about 10 ms.",
    width: 8,
    unit: "s",
    series: { "{{instance}}": perProcess(ofProcess("nodejs_eventloop_lag_p99_seconds")) },
    empty: NO_PROCESS_METRICS,
  }),
];

export const overview: Board = {
  name: "overview",
  title: "Overview",
  description: "Is every bot healthy?",
  rows: [
    { id: 101, title: "At a glance", panels: now },
    { id: 102, title: "Traffic", panels: traffic },
    { id: 103, title: "Processes", panels: processes },
  ],
};
