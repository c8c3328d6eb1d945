import type { Board } from "../board.js";
import { NO_TIMINGS, STATE_MAPPING } from "../panels/common.js";
import { bars, graph } from "../panels/graphs.js";
import { table } from "../panels/table.js";
import { countOf, group, max, min, only, sum } from "../promql.js";
import {
  chosen,
  count,
  highest,
  inBotProcesses,
  nonZero,
  ofProcess,
  percentile,
  perStep,
  rate,
  ratio,
  since,
  starts,
} from "../queries.js";
import { releaseStarts } from "../releases.js";
import { stateByBot, uptime } from "../states.js";
import { glance } from "./glance.js";
import { stateOfReplicas } from "./state-panels.js";

const updates = chosen("updates_total");
const failed = chosen("updates_total", only.failedUpdates);
const NO_PROCESS_METRICS = "No process metrics";

const bots = [
  table({
    id: 20,
    title: "Bots",
    description:
      "Every bot, worst first. Click a name to see that bot alone, or a number to see what is behind it.",
    width: 24,
    height: 7,
    rankBy: ["State", "Failed"],
    labels: { bot: "Bot" },
    columns: {
      State: { unit: "none", mapping: STATE_MAPPING, expr: stateByBot, leadsTo: "lifecycle" },
      Failed: { unit: "locale", limits: [1], expr: count(failed, "bot"), leadsTo: "handlers" },
      Updates: { unit: "locale", expr: count(updates, "bot"), leadsTo: "handlers" },
      Starts: { unit: "locale", expr: sum("bot", starts), leadsTo: "lifecycle" },
      Uptime: { unit: "s", expr: uptime("bot") },
    },
    leadsTo: "overview",
    empty: "No bot found",
  }),
  table({
    id: 33,
    title: "Releases",
    description: "Each bot's own releases that report now. Age is that of the oldest process that runs one.",
    width: 16,
    height: 7,
    labels: { bot: "Bot", release: "Release" },
    columns: {
      Processes: { unit: "locale", expr: countOf("bot, release", chosen("release_info")) },
      Age: { unit: "s", expr: since(min("bot, release", releaseStarts)) },
    },
    rankBy: ["Bot"],
    leadsTo: "overview",
    empty: "None reported",
  }),
  table({
    id: 27,
    title: "Versions",
    description: "The versions of gramscope that report now, and in how many processes.",
    width: 8,
    height: 7,
    labels: { version: "gramscope", framework: "Framework" },
    columns: {
      Processes: {
        unit: "locale",
        expr: countOf("version, framework", group("job, instance, version, framework", chosen("build_info"))),
      },
    },
    empty: "Unknown",
  }),
  stateOfReplicas({ id: 8, width: 24 }),
];

/** The 95th percentile and the median of the bots where they are highest. */
const spread = (histogram: string): Record<string, string> => ({
  "{{bot}} p95": highest(percentile(0.95, histogram, "bot"), 5),
  "{{bot}} median": highest(percentile(0.5, histogram, "bot"), 5),
});

const traffic = [
  graph({
    id: 9,
    title: "Updates a second",
    description: "Updates that ended, for the 10 busiest bots.",
    unit: "cps",
    series: { "{{bot}}": highest(rate(updates, "bot")) },
    empty: "No updates",
  }),
  bars({
    id: 10,
    title: "Share of updates that failed",
    description: "Errors and timeouts among all updates, for the 10 worst bots.",
    unit: "percentunit",
    shade: "red",
    series: { "{{bot}}": highest(nonZero(ratio(perStep(failed, "bot"), perStep(updates, "bot")))) },
    empty: "No failures",
  }),
  graph({
    id: 28,
    title: "First reply",
    description: "From the start of an update until its user saw something, for the 5 slowest bots.",
    unit: "s",
    series: spread("first_reply_seconds"),
    empty: NO_TIMINGS,
  }),
  graph({
    id: 29,
    title: "Queue wait",
    description:
      "How long polled updates waited for earlier ones, for the 5 slowest bots. It rises when one slow handler holds up the rest.",
    unit: "s",
    series: spread("update_wait_seconds"),
    empty: NO_TIMINGS,
  }),
  graph({
    id: 11,
    title: "Update time",
    description:
      "From the first middleware to the end of the handler, for the 5 slowest bots. Dots are exemplars, which lead to traces.",
    unit: "s",
    exemplars: true,
    series: spread("update_duration_seconds"),
    empty: NO_TIMINGS,
  }),
  graph({
    id: 12,
    title: "Lag",
    description:
      "The age of messages when the bot began on them, for the 5 bots furthest behind. It rises when a bot was away or cannot keep up.",
    unit: "s",
    series: spread("update_lag_seconds"),
    empty: NO_TIMINGS,
  }),
];

const perProcess = (expr: string): string => highest(max("instance", inBotProcesses(expr)), 5);
const peak = (gauge: string): string => `max_over_time(${ofProcess(gauge)}[$__rate_interval])`;

const processes = [
  graph({
    id: 13,
    title: "CPU",
    description: "The 5 busiest processes, as a share of one core. JavaScript has about one core to use.",
    unit: "percentunit",
    series: {
      "{{instance}}": perProcess(`rate(${ofProcess("process_cpu_seconds_total")}[$__rate_interval])`),
    },
    empty: NO_PROCESS_METRICS,
  }),
  graph({
    id: 14,
    title: "Memory",
    description: "The 5 largest processes. A heap whose low points keep rising is leaking.",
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
    description:
      "How long synchronous work often kept everything else waiting, in the 5 worst processes. An idle process shows about 10 ms.",
    unit: "s",
    series: { "{{instance}}": perProcess(peak("nodejs_eventloop_lag_p99_seconds")) },
    empty: NO_PROCESS_METRICS,
  }),
  graph({
    id: 21,
    title: "Event loop delay, maximum",
    description: "The longest that the process stood still, in the 5 worst. One long block shows only here.",
    unit: "s",
    series: { "{{instance}}": perProcess(peak("nodejs_eventloop_lag_max_seconds")) },
    empty: NO_PROCESS_METRICS,
  }),
];

export const overview: Board = {
  name: "overview",
  title: "Overview",
  description: "Is every bot healthy?",
  rows: [
    { id: 101, title: "At a glance", panels: glance },
    { id: 104, title: "Bots", panels: bots },
    { id: 102, title: "Traffic", panels: traffic },
    { id: 103, title: "Processes", panels: processes },
  ],
};
