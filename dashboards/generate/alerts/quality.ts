import { lines, max, metric, only, paren, quantile, sum } from "../promql.js";
import { type Alert, BOT, bot, EACH_REPLICA, happened, replica } from "./rule.js";

const HANDLER = `${BOT}, handler`;
const PERCENT = "{{ $value | humanizePercentage }}";
const DURATION = "{{ $value | humanizeDuration }}";

/** The share of failures in 10 minutes. `atLeast` keeps one unlucky user of a quiet bot from paging anybody. */
function failureShare(failures: string, all: string, atLeast: number, by = BOT): string {
  return lines(paren(`${happened(failures, "10m", by)} >= ${atLeast}`), "/", happened(all, "10m", by));
}

function p95(histogram: string, by: string): string {
  return quantile(0.95, sum(`${by}, le`, `rate(${metric(`${histogram}_bucket`)}[5m])`));
}

export const quality: Alert[] = [
  {
    name: "UpdatesFailing",
    severity: "critical",
    expr: `${failureShare(metric("updates_total", only.failedUpdates), metric("updates_total"), 5)} > 0.25`,
    for: "2m",
    summary: "Much of a bot's traffic fails.",
    description: `${bot} ended ${PERCENT} of its updates with an error or a timeout in the last 10 minutes.`,
  },
  {
    name: "HandlerErrors",
    severity: "warning",
    expr: `${failureShare(metric("handler_exceptions_total"), metric("handler_duration_seconds_count"), 3, HANDLER)} > 0.05`,
    for: "2m",
    summary: "A handler keeps throwing.",
    description: `${bot}: {{ $labels.handler }} threw in ${PERCENT} of its calls in the last 10 minutes.`,
  },
  {
    name: "SlowHandlers",
    severity: "warning",
    expr: lines(
      `${p95("handler_duration_seconds", HANDLER)} > 5`,
      `and ${happened(metric("handler_duration_seconds_count"), "5m", HANDLER)} >= 5`,
    ),
    for: "10m",
    summary: "A handler is slow.",
    description: `${bot}: {{ $labels.handler }} takes ${DURATION} at the 95th percentile.`,
  },
  {
    name: "UpdateStuck",
    severity: "warning",
    expr: `${max(EACH_REPLICA, metric("oldest_update_age_seconds"))} > 120`,
    for: "1m",
    summary: "An update does not finish.",
    description: `${replica} has been handling one update for ${DURATION}.`,
  },
  {
    name: "ApiErrors",
    severity: "warning",
    expr: `${failureShare(metric("request_errors_total", only.calls, only.faults), metric("requests_total", only.calls), 5)} > 0.05`,
    for: "5m",
    summary: "A bot's calls to Telegram fail.",
    description: `${bot} saw ${PERCENT} of its Bot API calls fail in the last 10 minutes, routine refusals aside.`,
  },
  {
    name: "FloodWaits",
    severity: "warning",
    expr: `${happened(metric("flood_wait_seconds_total"), "10m")} > 60`,
    for: "2m",
    summary: "Telegram is rate-limiting a bot.",
    description: `${bot} was told to wait ${DURATION} in all in the last 10 minutes.`,
  },
  {
    name: "Lagging",
    severity: "warning",
    // The window is shorter than `for`, so the backlog that follows a restart passes in silence.
    expr: `${p95("update_lag_seconds", BOT)} > 30`,
    for: "10m",
    summary: "A bot is behind with its updates.",
    description: `${bot} begins on updates ${DURATION} after they were sent, at the 95th percentile.`,
  },
  {
    name: "SubscriberFailing",
    severity: "warning",
    expr: `${happened(metric("subscriber_errors_total"), "10m")} > 0`,
    for: "15m",
    summary: "A subscriber keeps failing.",
    description: `${bot} has a subscriber that throws, so some logs, spans or error reports are lost.`,
  },
];
