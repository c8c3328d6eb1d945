import type { Board } from "../board.js";
import { graph, stat, table } from "../panels.js";
import { lines, max, only, REPLICA } from "../promql.js";
import { chosen, count, inState, nonZero, orZero, percentile, rangeMean, rate } from "../queries.js";

const NO_POLLS = "No polling";
const NO_PROBE = "No webhook probe";

/** The age of a timestamp gauge's newest value. The clamp allows for a clock that is ahead of Prometheus's. */
function since(timestamps: string, by: string): string {
  return `clamp_min(time() - ${max(by, timestamps)}, 0)`;
}

// A bot that was stopped is not late with its polls.
const lastPoll = lines(
  chosen("polling_last_success_timestamp_seconds"),
  `unless on (${REPLICA}) ${inState("stopped")}`,
);
const lastDeliveryError = `${chosen("webhook_last_error_timestamp_seconds")} > 0`;
// Every replica reports Telegram's one queue, so a sum would multiply it.
const backlog = max("bot", chosen("webhook_pending_updates"));

const now = [
  stat({
    id: 1,
    title: "Since the last poll",
    description:
      "Time since getUpdates last succeeded. An idle bot's long poll takes up to its timeout, often 30 s.",
    unit: "s",
    limits: [90, 180],
    expr: since(lastPoll, "bot"),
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
    description: "Updates that Telegram holds for delivery, as of the last getWebhookInfo probe.",
    unit: "locale",
    limits: [20, 100],
    expr: backlog,
    legend: "{{bot}}",
    empty: NO_PROBE,
  }),
  stat({
    id: 4,
    title: "Since a delivery failed",
    description: "Time since Telegram last failed to deliver an update to the webhook.",
    unit: "s",
    expr: since(lastDeliveryError, "bot"),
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
      "Runs that an error ended in the time range. A process that exits before the next scrape is not counted.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(chosen("shutdowns_total", only.crashes))),
  }),
  graph({
    id: 7,
    title: "Updates by type",
    description: "What arrives, by poll or by webhook.",
    unit: "cps",
    stacked: true,
    series: { "{{type}}": rate(chosen("updates_total"), "type") },
    empty: "No updates",
  }),
  graph({
    id: 8,
    title: "Updates by replica",
    description: "Behind a load balancer the lines run together. A polling bot has one.",
    unit: "cps",
    series: { "{{bot}} on {{instance}}": rate(chosen("updates_total"), "bot, instance") },
    empty: "No updates",
  }),
];

const polling = [
  graph({
    id: 9,
    title: "Age of the last poll",
    description: "A saw-tooth is healthy. A line that keeps climbing is a bot that hears nothing.",
    unit: "s",
    series: { "{{bot}}": since(lastPoll, "bot") },
    empty: NO_POLLS,
  }),
  graph({
    id: 10,
    title: "Polling cycles a second",
    description: "An idle bot makes one for each long-poll timeout, a busy one as many as it can.",
    unit: "cps",
    series: { "{{bot}}": rate(chosen("polling_duration_seconds_count"), "bot") },
    empty: NO_POLLS,
  }),
  graph({
    id: 11,
    title: "Failed polls a second",
    description:
      "conflict means a second poller or a webhook that is still set; unauthorized, a revoked token.",
    unit: "cps",
    stacked: true,
    series: { "{{bot}} {{reason}}": nonZero(rate(chosen("polling_errors_total"), "bot, reason")) },
    empty: "No failed polls",
  }),
  graph({
    id: 12,
    title: "Cycle time",
    description:
      "One fetch, with its handlers where the framework waits for them. A long cycle is normal when idle.",
    unit: "s",
    series: {
      "{{bot}} p95": percentile(0.95, "polling_duration_seconds", "bot"),
      "{{bot}} median": percentile(0.5, "polling_duration_seconds", "bot"),
    },
    empty: NO_POLLS,
  }),
];

const webhooks = [
  graph({
    id: 13,
    title: "Updates waiting at Telegram",
    description: "It grows when the webhook is unreachable, answers with errors, or is too slow.",
    unit: "short",
    series: { "{{bot}}": backlog },
    empty: NO_PROBE,
  }),
  graph({
    id: 14,
    title: "Duplicates a second",
    description: "Telegram sends an update again when the webhook fails or answers too late.",
    unit: "cps",
    series: { "{{bot}}": rate(chosen("duplicate_updates_total"), "bot") },
  }),
];

const runs = [
  table({
    id: 15,
    title: "Init time",
    description: "Starts in the time range, and how long the bot took to learn who it is.",
    width: 8,
    labels: { bot: "Bot", outcome: "Outcome" },
    columns: {
      Mean: { unit: "s", limits: [5, 30], expr: rangeMean("init_duration_seconds", "bot, outcome") },
      Starts: { unit: "locale", expr: nonZero(count(chosen("init_duration_seconds_count"), "bot, outcome")) },
    },
    empty: "No starts",
  }),
  table({
    id: 16,
    title: "Time to receive updates",
    description: "How long it took until the bot could receive updates, and how often that began and ended.",
    width: 8,
    labels: { bot: "Bot", method: "By" },
    columns: {
      Mean: { unit: "s", limits: [5, 30], expr: rangeMean("updates_init_duration_seconds", "bot, method") },
      Starts: {
        unit: "locale",
        expr: nonZero(count(chosen("updates_init_duration_seconds_count"), "bot, method")),
      },
      Ends: { unit: "locale", expr: nonZero(count(chosen("updates_shutdowns_total"), "bot, method")) },
    },
    empty: "No starts",
  }),
  table({
    id: 17,
    title: "Shutdowns by reason",
    description:
      "Why runs ended in the time range. A process that exits before the next scrape is not counted.",
    width: 8,
    labels: { bot: "Bot", reason: "Reason" },
    columns: {
      Shutdowns: { unit: "locale", expr: nonZero(count(chosen("shutdowns_total"), "bot, reason")) },
    },
    empty: "No shutdowns",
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
