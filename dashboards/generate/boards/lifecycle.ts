import type { Board } from "../board.js";
import { lastCauses, notReadySince, vanished } from "../outages.js";
import { NO_TIMINGS } from "../panels/common.js";
import { bars, graph } from "../panels/graphs.js";
import { list, problems, stat } from "../panels/stats.js";
import { table } from "../panels/table.js";
import { anyOf, group, lines, max, only, paren, REPLICA, sum } from "../promql.js";
import {
  chosen,
  count,
  highest,
  lowestFirst,
  nonZero,
  orZero,
  percentile,
  perSecond,
  rate,
  ratio,
  since,
  starts,
  worstFirst,
} from "../queries.js";
import { inState } from "../states.js";
import { causeList, stateOfBots, stateOfReplicas } from "./state-panels.js";

/** How many bots fit in a stat. */
const TILES = 3;
const NO_POLLS = "No polling";
const NO_PROBE = "No webhook probe";

// A bot that was stopped is not late with its polls.
const lastPoll = lines(
  chosen("polling_last_success_timestamp_seconds"),
  `unless on (${REPLICA}) ${inState("stopped")}`,
);
const sinceLastPoll = since(max("bot", lastPoll));
const sinceDeliveryError = since(max("bot", `${chosen("webhook_last_error_timestamp_seconds")} > 0`));
// Every replica reports Telegram's one queue, so a sum would multiply it.
const backlog = max("bot", chosen("webhook_pending_updates"));

const now = [
  stateOfBots({ id: 18, width: 6, leadsTo: "lifecycle" }),
  list({
    id: 19,
    title: "Not ready since",
    description:
      "When each bot with no ready replica last reported one, to about a minute. For one that was not ready in the last day, it is its start. It shows the four latest.",
    width: 6,
    unit: "dateTimeAsIsoNoDateIfToday",
    expr: worstFirst(`1000 * ${paren(notReadySince)}`, 4),
    legend: "{{bot}}",
    empty: "None is away",
  }),
  causeList({ id: 20, width: 6 }),
  problems({
    id: 21,
    title: "Last known cause",
    description:
      "What processes that no longer report said last, and how many said it. none_given: it told of no trouble, so read the end of its log.",
    width: 6,
    expr: worstFirst(lastCauses, 4),
    legend: "{{bot}}: {{cause}}",
    empty: "No process lost",
  }),
  stat({
    id: 1,
    title: "Since the last poll",
    description:
      "Time since getUpdates last succeeded, for the 3 worst bots. An idle bot's long poll takes up to its timeout, often 30 s.",
    unit: "s",
    limits: [90, 180],
    expr: worstFirst(sinceLastPoll, TILES),
    legend: "{{bot}}",
    empty: NO_POLLS,
  }),
  stat({
    id: 2,
    title: "Failed polls",
    description: "Polls in the time range that were refused or broke off. A few are normal.",
    unit: "locale",
    expr: orZero(count(chosen("polling_errors_total"))),
  }),
  stat({
    id: 3,
    title: "Webhook backlog",
    description:
      "Updates that Telegram holds for delivery, as of the last getWebhookInfo probe, for the 3 worst bots.",
    unit: "locale",
    limits: [20, 100],
    expr: worstFirst(backlog, TILES),
    legend: "{{bot}}",
    empty: NO_PROBE,
  }),
  stat({
    id: 4,
    title: "Since a delivery failed",
    description: "Time since Telegram last failed to deliver an update to the webhook, for the 3 worst bots.",
    unit: "s",
    expr: lowestFirst(sinceDeliveryError, TILES),
    legend: "{{bot}}",
    empty: "None reported",
  }),
  stat({
    id: 5,
    title: "Duplicates",
    description: "Updates in the time range that one process got twice, as when a webhook answers too late.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(chosen("duplicate_updates_total"))),
  }),
  stat({
    id: 6,
    title: "Crashes",
    description:
      "Runs that an error ended in the time range. A process that exits before the next scrape is not counted, so this says Unknown while one is missing.",
    unit: "locale",
    limits: [1],
    expr: anyOf(
      nonZero(count(chosen("shutdowns_total", only.crashes))),
      `vector(0) unless on () ${paren(vanished)}`,
    ),
    empty: "Unknown",
  }),
  stateOfReplicas({ id: 22, width: 24 }),
  bars({
    id: 7,
    title: "Updates by type",
    description: "What arrives, by poll or by webhook.",
    series: { "{{type}}": nonZero(perSecond(chosen("updates_total"), "type")) },
    empty: "No updates",
  }),
  graph({
    id: 8,
    title: "Updates by replica",
    description: "The 10 busiest. Behind a load balancer the lines run together. A polling bot has one.",
    unit: "cps",
    series: { "{{bot}} {{instance}}": highest(rate(chosen("updates_total"), "bot, instance")) },
    empty: "No updates",
  }),
];

const polling = [
  graph({
    id: 9,
    title: "Age of the last poll",
    description: "A saw-tooth is healthy. A line that keeps climbing is a bot that hears nothing.",
    unit: "s",
    series: { "{{bot}}": highest(sinceLastPoll) },
    empty: NO_POLLS,
  }),
  graph({
    id: 10,
    title: "Polling cycles a second",
    description: "An idle bot makes one for each long-poll timeout, a busy one as many as it can.",
    unit: "cps",
    series: { "{{bot}}": highest(rate(chosen("polling_duration_seconds_count"), "bot")) },
    empty: NO_POLLS,
  }),
  bars({
    id: 11,
    title: "Failed polls a second",
    description:
      "conflict means a second poller or a webhook that is still set; unauthorized, a revoked token.",
    shade: "red",
    series: {
      "{{bot}} {{reason}}": highest(nonZero(perSecond(chosen("polling_errors_total"), "bot, reason"))),
    },
    empty: "No failed polls",
  }),
  graph({
    id: 12,
    title: "Cycle time",
    description:
      "One fetch, with its handlers where the framework waits for them. A long cycle is normal when idle.",
    unit: "s",
    series: {
      "{{bot}} p95": highest(percentile(0.95, "polling_duration_seconds", "bot"), 5),
      "{{bot}} median": highest(percentile(0.5, "polling_duration_seconds", "bot"), 5),
    },
    empty: NO_TIMINGS,
  }),
];

const webhooks = [
  graph({
    id: 13,
    title: "Updates waiting at Telegram",
    description: "It grows when the webhook is unreachable, answers with errors, or is too slow.",
    unit: "short",
    series: { "{{bot}}": highest(backlog) },
    empty: NO_PROBE,
  }),
  bars({
    id: 14,
    title: "Duplicates a second",
    description: "Telegram sends an update again when the webhook fails or answers too late.",
    shade: "orange",
    series: { "{{bot}}": highest(nonZero(perSecond(chosen("duplicate_updates_total"), "bot"))) },
    empty: "None",
  }),
];

/** The last value of a series that changes only when the bot starts. */
const last = (name: string): string => `last_over_time(${chosen(name)}[$__range])`;

const meanOf = (histogram: string, by: string): string =>
  ratio(sum(by, last(`${histogram}_sum`)), sum(by, last(`${histogram}_count`)));

const startsByMethod = lines(
  paren(starts),
  `* on (${REPLICA}) group_right ()`,
  group(`${REPLICA}, method`, last("updates_init_duration_seconds_count")),
);

const runs = [
  table({
    id: 15,
    title: "Init time",
    description:
      "Starts in the time range. Mean is how long the bot took to learn who it is, in the processes that ran then.",
    labels: { bot: "Bot" },
    columns: {
      Starts: { unit: "locale", expr: sum("bot", starts) },
      Failed: {
        unit: "locale",
        limits: [1],
        expr: nonZero(count(chosen("init_duration_seconds_count", 'outcome="error"'), "bot")),
      },
      Mean: { unit: "s", limits: [5, 30], expr: meanOf("init_duration_seconds", "bot") },
    },
    leadsTo: "api",
    empty: "None seen",
  }),
  table({
    id: 16,
    title: "Time to receive updates",
    description:
      "How often the bot began and ceased to receive updates in the time range. Mean is how long it took to begin, in the processes that ran then.",
    labels: { bot: "Bot", method: "By" },
    columns: {
      Starts: { unit: "locale", expr: sum("bot, method", startsByMethod) },
      Ends: { unit: "locale", expr: nonZero(count(chosen("updates_shutdowns_total"), "bot, method")) },
      Mean: { unit: "s", limits: [5, 30], expr: meanOf("updates_init_duration_seconds", "bot, method") },
    },
    leadsTo: "api",
    empty: "None seen",
  }),
  table({
    id: 17,
    title: "Shutdowns by reason",
    description:
      "Why runs ended in the time range. A process that exits before the next scrape is not counted.",
    width: 24,
    height: 6,
    labels: { bot: "Bot", reason: "Reason" },
    columns: {
      Shutdowns: { unit: "locale", expr: nonZero(count(chosen("shutdowns_total"), "bot, reason")) },
    },
    leadsTo: "handlers",
    empty: "None seen",
  }),
];

export const lifecycle: Board = {
  name: "lifecycle",
  title: "Polling, webhooks and lifecycle",
  description: "Are updates arriving?",
  rows: [
    { id: 101, title: "At a glance", panels: now },
    { id: 102, title: "Polling", panels: polling },
    { id: 103, title: "Webhooks", panels: webhooks },
    { id: 104, title: "Starts and shutdowns", panels: runs },
  ],
};
