import type { Board } from "../board.js";
import { NO_TIMINGS, STATE_MAPPING } from "../panels/common.js";
import { graph, stateTimeline } from "../panels/graphs.js";
import { problems, stat, stateTiles } from "../panels/stats.js";
import { table } from "../panels/table.js";
import { countOf, group, lines, max, only, REPLICA, selector, sum } from "../promql.js";
import {
  chosen,
  count,
  faults,
  highest,
  inBotProcesses,
  nonZero,
  ofProcess,
  orZero,
  percentile,
  perStep,
  rangeP95,
  rate,
  ratio,
  since,
  starts,
  total,
  worstFirst,
} from "../queries.js";
import { causes, ready, stateByBot, stateByReplica } from "../states.js";

const updates = chosen("updates_total");
const failed = chosen("updates_total", only.failedUpdates);
const NO_PROCESS_METRICS = "No process metrics";

const uptime = (by: string): string =>
  since(max(by, lines(chosen("start_timestamp_seconds"), `and on (${REPLICA}) ${ready}`)));

/** An alert may lack any of the three labels, and must show whatever is chosen. */
const ofAlerts = (name: string, ...matchers: string[]): string =>
  selector(
    name,
    'alertname=~"TelegramBot.+"',
    'job=~"$job|"',
    'instance=~"$instance|"',
    'bot=~"$bot|"',
    ...matchers,
  );

const now = [
  stateTiles({
    id: 1,
    title: "State",
    description:
      "The 10 bots that are worst off. Down: its process does not answer. Failed: an error ended it. Stalled: no poll succeeds. Unwell: its webhook is missing or failing. Degraded: only some replicas are ready. Gone: it no longer reports. Stopped: it was told to stop.",
    width: 16,
    expr: worstFirst(stateByBot, 10),
    legend: "{{bot}}",
    leadsTo: "lifecycle",
    empty: "No bot found",
  }),
  problems({
    id: 16,
    title: "Cause",
    description:
      "Why a bot is unwell, stalled or has failed, and on how many replicas. It shows four at most. The runbook says what to do about each.",
    width: 8,
    expr: worstFirst(causes, 4),
    legend: "{{bot}}: {{cause}}",
    leadsTo: "lifecycle",
    empty: "None",
  }),
  stat({
    id: 2,
    title: "Ready replicas",
    description: "Bots that can receive updates now, counted once for each process that runs them.",
    unit: "none",
    expr: orZero(countOf("", ready)),
    leadsTo: "lifecycle",
  }),
  stat({
    id: 17,
    title: "Uptime",
    description: "Time since the latest start of any replica that is ready now.",
    unit: "s",
    expr: uptime(""),
    leadsTo: "lifecycle",
    empty: "Unknown",
  }),
  stat({
    id: 18,
    title: "Starts and restarts",
    description: "Times in the time range that a bot started, on any replica.",
    unit: "locale",
    expr: sum("", starts),
    leadsTo: "lifecycle",
    empty: "Unknown",
  }),
  stat({
    id: 3,
    title: "Updates",
    description: "Updates that ended in the time range, whatever their outcome.",
    unit: "locale",
    expr: orZero(count(updates)),
    leadsTo: "handlers",
  }),
  stat({
    id: 4,
    title: "Failed updates",
    description: "The share of updates in the time range that ended in an error or a timeout.",
    unit: "percentunit",
    limits: [0.01, 0.05],
    expr: orZero(ratio(total(failed), total(updates))),
    leadsTo: "handlers",
  }),
  stat({
    id: 7,
    title: "Subscriber errors",
    description: "Times in the time range that a subscriber threw, and so lost a log line, span or report.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(chosen("subscriber_errors_total"))),
  }),
  stat({
    id: 22,
    title: "First reply, p95",
    description:
      "How long users waited, from the start of an update until the bot did something that they can see.",
    unit: "s",
    limits: [2.5, 5],
    expr: rangeP95("first_reply_seconds"),
    leadsTo: "handlers",
    empty: NO_TIMINGS,
  }),
  stat({
    id: 23,
    title: "Queue wait, p95",
    description: "How long polled updates waited in the process for the ones before them to finish.",
    unit: "s",
    limits: [2.5, 10],
    expr: rangeP95("update_wait_seconds"),
    leadsTo: "handlers",
    empty: NO_TIMINGS,
  }),
  stat({
    id: 5,
    title: "Update time, p95",
    description: "95% of the updates in the time range were handled in less than about this time.",
    unit: "s",
    limits: [2.5, 5],
    expr: rangeP95("update_duration_seconds"),
    leadsTo: "handlers",
    empty: NO_TIMINGS,
  }),
  stat({
    id: 6,
    title: "Lag, p95",
    description: "How old messages were when the bot began on them. Telegram dates them to the second.",
    unit: "s",
    limits: [10, 30],
    expr: rangeP95("update_lag_seconds"),
    leadsTo: "lifecycle",
    empty: NO_TIMINGS,
  }),
  stat({
    id: 24,
    title: "Unanswered queries",
    description:
      "Button presses, checkouts and shipping queries in the time range that got no answer in time. The button spins, or the payment fails.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(chosen("unanswered_queries_total"))),
    leadsTo: "handlers",
  }),
  stat({
    id: 25,
    title: "Failed calls",
    description: "Calls to Telegram in the time range that failed, without flood waits and routine refusals.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(faults)),
    leadsTo: "api",
  }),
  table({
    id: 19,
    title: "Firing alerts",
    description:
      "The runbook has an entry for each. This stays empty unless the data source evaluates alerts.yml.",
    width: 14,
    height: 6,
    labels: { alertname: "Alert", bot: "Bot", severity: "Severity" },
    columns: {
      For: {
        unit: "s",
        limits: [0],
        expr: max(
          "alertname, bot, severity",
          lines(
            `time() - ${ofAlerts("ALERTS_FOR_STATE")}`,
            `and ignoring (alertstate) ${ofAlerts("ALERTS", 'alertstate="firing"')}`,
          ),
        ),
      },
    },
    leadsTo: "overview",
    empty: "None",
  }),
  table({
    id: 26,
    title: "Warnings",
    description:
      "What gramscope has warned of since each process started. The bot's log has the message, with the fix.",
    width: 10,
    height: 6,
    labels: { bot: "Bot", code: "Code" },
    columns: {
      // A warning is given once, often at the start, and holds long after that has left the time range.
      Times: {
        unit: "locale",
        expr: nonZero(sum("bot, code", `max_over_time(${chosen("warnings_total")}[$__range])`)),
      },
    },
    leadsTo: "overview",
    empty: "None",
  }),
];

const bots = [
  table({
    id: 20,
    title: "Bots",
    description:
      "Every bot, worst first. Click a name to see that bot alone, or a number to see what is behind it.",
    width: 16,
    height: 7,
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
  stateTimeline({
    id: 8,
    title: "State by replica",
    description:
      "The state of each bot in each process. Those that are down, or were least often ready, come first. A bar ends where the process stopped reporting.",
    expr: stateByReplica,
    legend: "{{bot}} {{instance}}",
  }),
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
  graph({
    id: 10,
    title: "Share of updates that failed",
    description:
      "Errors and timeouts among all updates, for the 10 worst bots. The line has gaps where there were no updates.",
    unit: "percentunit",
    shade: "red",
    series: { "{{bot}}": highest(ratio(perStep(failed, "bot"), perStep(updates, "bot"))) },
    empty: "No updates",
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
    { id: 101, title: "At a glance", panels: now },
    { id: 104, title: "Bots", panels: bots },
    { id: 102, title: "Traffic", panels: traffic },
    { id: 103, title: "Processes", panels: processes },
  ],
};
