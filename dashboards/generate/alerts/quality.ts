import {
  anyOf,
  call,
  lines,
  max,
  metric,
  NOT_FAULTS,
  note,
  only,
  paren,
  quantile,
  REPLICA,
  sum,
} from "../promql.js";
import { LIVE } from "./replicas.js";
import { type Alert, BOT, bot, EACH_REPLICA, happened, replica } from "./rule.js";

const HANDLER = `${BOT}, handler`;
const PERCENT = "{{ $value | humanizePercentage }}";
const DURATION = "{{ $value | humanizeDuration }}";

interface Failing {
  failures: string;
  all: string;
  by?: string;
  /** The share of failures in 10 minutes that is too high. */
  over: number;
  /** How many failures that takes, so that one unlucky user raises nothing. */
  atLeast: number;
}

/** The share of failures, where it is too high for either a busy or a quiet bot. */
function failing({ failures, all, by = BOT, over, atLeast }: Failing): string {
  const increase = (counter: string, window: string): string => sum(by, `increase(${counter}[${window}])`);
  return anyOf(
    note(
      "Many failures in 10 minutes.",
      lines(
        paren(`${happened(failures, "10m", by)} >= ${atLeast}`),
        "/",
        `${happened(all, "10m", by)} > ${over}`,
      ),
    ),
    note(
      "Or most fail for an hour, and not in one burst: 6 stretches of 5 minutes in 3 hours had a failure.",
      lines(
        increase(failures, "1h"),
        "/",
        `${increase(all, "1h")} > 0.5`,
        `and ${call("count_over_time", `${paren(`${increase(failures, "5m")} > 0`)}[3h:5m]`)} >= 6`,
      ),
    ),
  );
}

function percentile(fraction: number, histogram: string, by: string, window = "5m"): string {
  return quantile(fraction, sum(`${by}, le`, `rate(${metric(`${histogram}_bucket`)}[${window}])`));
}

const unanswered = (types: string): string =>
  happened(metric("unanswered_queries_total", types), "30m", `${HANDLER}, type`);

/** A bot on gramscope 0.2 gives no `level`, so the codes that only inform there are named too. */
const PROBLEMS = 'level!="info", code!~"privacy_mode|pending_dropped|query_unanswered"';

export const quality: Alert[] = [
  {
    name: "UpdatesFailing",
    severity: "critical",
    expr: failing({
      failures: metric("updates_total", only.failedUpdates),
      all: metric("updates_total"),
      over: 0.25,
      atLeast: 15,
    }),
    for: "2m",
    summary: "Much of a bot's traffic fails.",
    description: `${bot} ended ${PERCENT} of its recent updates with an error or a timeout.`,
  },
  {
    name: "HandlerErrors",
    severity: "warning",
    expr: failing({
      failures: metric("handler_exceptions_total"),
      all: metric("handler_duration_seconds_count"),
      by: HANDLER,
      over: 0.05,
      atLeast: 3,
    }),
    for: "2m",
    summary: "A handler keeps throwing.",
    description: `${bot}: {{ $labels.handler }} threw in ${PERCENT} of its recent calls.`,
  },
  {
    name: "SlowHandlers",
    severity: "warning",
    expr: lines(
      `${percentile(0.95, "handler_duration_seconds", HANDLER)} > 5`,
      `and ${happened(metric("handler_duration_seconds_count"), "5m", HANDLER)} >= 5`,
    ),
    for: "10m",
    summary: "A handler is slow.",
    description: `${bot}: {{ $labels.handler }} takes ${DURATION} at the 95th percentile.`,
  },
  {
    name: "UpdateStuck",
    severity: "warning",
    expr: `${max(EACH_REPLICA, `${metric("oldest_update_age_seconds")} and on (${REPLICA}) ${LIVE}`)} > 120`,
    for: "1m",
    summary: "An update does not finish.",
    description: `${replica} has been handling one update for ${DURATION}.`,
  },
  {
    name: "ApiErrors",
    severity: "warning",
    expr: failing({
      failures: metric("request_errors_total", only.calls, `reason!~"${NOT_FAULTS}"`),
      all: metric("requests_total", only.calls),
      over: 0.05,
      atLeast: 5,
    }),
    for: "5m",
    summary: "A bot's calls to Telegram fail.",
    description: `${bot} saw ${PERCENT} of its recent Bot API calls fail, routine refusals aside.`,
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
    expr: `${percentile(0.95, "update_lag_seconds", BOT)} > 30`,
    for: "10m",
    summary: "A bot is behind with its updates.",
    description: `${bot} begins on updates ${DURATION} after they were sent, at the 95th percentile.`,
  },
  {
    name: "Queueing",
    severity: "warning",
    expr: `${percentile(0.95, "update_wait_seconds", BOT)} > 10`,
    for: "10m",
    summary: "Updates wait behind slow ones.",
    description: `${bot} keeps updates waiting for ${DURATION} after it has fetched them, at the 95th percentile.`,
  },
  {
    name: "SlowReplies",
    severity: "warning",
    expr: lines(
      `${percentile(0.5, "first_reply_seconds", BOT, "30m")} > 5`,
      `and ${happened(metric("first_reply_seconds_count"), "30m")} >= 5`,
    ),
    for: "10m",
    summary: "Most users wait long for a reply.",
    description: `${bot} takes ${DURATION} to show a user anything, at the median.`,
  },
  {
    name: "QueriesUnanswered",
    severity: "warning",
    expr: anyOf(
      `${unanswered('type="callback_query"')} >= 3`,
      note(
        "Each of these is a checkout or a join request that failed.",
        `${unanswered('type!="callback_query"')} > 0`,
      ),
    ),
    for: "1m",
    summary: "A bot leaves button presses, checkouts or join requests unanswered.",
    description: `${bot} left {{ $value | printf "%.0f" }} of type {{ $labels.type }} unanswered in 30 minutes. Handler: {{ $labels.handler }}.`,
  },
  {
    name: "EventLoopBlocked",
    severity: "warning",
    // The cause lasts only until the next poll succeeds, which is too short for TelegramBotStalled.
    expr: `${max(EACH_REPLICA, `max_over_time(${metric("health_cause", 'cause="event_loop"')}[15m])`)} == 1`,
    for: "1m",
    summary: "A bot's process stood still.",
    description: `${replica} stood still for so long that its polling stalled.`,
  },
  {
    name: "Warned",
    severity: "warning",
    expr: note(
      "What is left out only informs, but for query_unanswered, which has an alert of its own.",
      `${happened(metric("warnings_total", PROBLEMS), "30m", `${BOT}, code`)} > 0`,
    ),
    for: "1m",
    summary: "A check has found a problem with a bot.",
    description: `${bot} got the warning {{ $labels.code }}. Its log has the message, with the fix.`,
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
