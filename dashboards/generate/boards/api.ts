import type { Board } from "../board.js";
import { NO_TIMINGS } from "../panels/common.js";
import { bars, graph } from "../panels/graphs.js";
import { stat } from "../panels/stats.js";
import { table } from "../panels/table.js";
import { anyOf, group, only, ROUTINE_REASONS } from "../promql.js";
import {
  chosen,
  count,
  faults,
  highest,
  nonZero,
  orZero,
  percentile,
  perSecond,
  rangeMean,
  rangeP95,
  rate,
  ratio,
  total,
  worstShare,
} from "../queries.js";

const calls = chosen("requests_total", only.calls);
/** With polls, which may be the only calls that a revoked token fails. */
const errors = chosen("request_errors_total");
const sends = chosen("requests_total", 'method=~"(send|copy|forward).+"', 'method!="sendChatAction"');
const waits = chosen("flood_wait_seconds_total");
const blocked = chosen("request_errors_total", 'reason="blocked"');

/** Fleet detail keeps no methods and few reasons, so a 0 would be false there. */
const NOT_COUNTED = "Not counted";

const NO_CALLS = "No calls, polls aside";

/** Messages a second that Telegram allows a bot across all chats, without paid broadcasts. */
const BROADCAST_LIMIT = 30;

const now = [
  stat({
    id: 1,
    title: "Calls",
    description: "Bot API calls in the time range, without getUpdates. Each retry counts.",
    unit: "locale",
    expr: orZero(count(calls)),
  }),
  stat({
    id: 2,
    title: "Faults",
    description:
      "The share of calls that failed through the network, Telegram or a mistake in the bot, for the bot where it is highest. It leaves out polls, flood waits and routine refusals, such as a user who blocked the bot.",
    unit: "percentunit",
    limits: [0.01, 0.05],
    expr: worstShare(faults, calls),
    legend: "{{bot}}",
    empty: "None, polls aside",
  }),
  stat({
    id: 3,
    title: "Call time, p95",
    description:
      "95% of the calls in the time range took less than about this time. Uploads count; getUpdates does not.",
    unit: "s",
    limits: [2.5, 5],
    expr: rangeP95("request_duration_seconds"),
    empty: NO_TIMINGS,
  }),
  stat({
    id: 4,
    title: "Sends",
    description: "Calls in the time range that send, copy or forward a message.",
    unit: "locale",
    expr: count(sends),
    empty: NOT_COUNTED,
  }),
  stat({
    id: 5,
    title: "Flood wait",
    description: "The sum of the waits that Telegram demanded with 429 in the time range.",
    unit: "s",
    limits: [1],
    expr: orZero(count(waits)),
  }),
  stat({
    id: 6,
    title: "Blocked",
    description:
      "Calls in the time range to users who blocked the bot or left Telegram, and to groups that removed it. A user counts once for each call.",
    unit: "locale",
    expr: anyOf(count(blocked), `0 * ${group("", sends)}`),
    empty: NOT_COUNTED,
  }),
];

const methods = [
  table({
    id: 7,
    title: "Failures by method and reason",
    description: "Every failed call in the time range, polls and routine refusals included.",
    labels: { bot: "Bot", method: "Method", code: "Code", reason: "Reason" },
    columns: { Failures: { unit: "locale", expr: nonZero(count(errors, "bot, method, code, reason")) } },
    leadsTo: "api",
    empty: "No failures",
  }),
  table({
    id: 8,
    title: "Methods",
    description:
      "Every method but getUpdates that was called in the time range. Click a heading to rank by it.",
    labels: { method: "Method" },
    columns: {
      Calls: { unit: "locale", expr: nonZero(count(calls, "method")) },
      Faults: {
        unit: "percentunit",
        limits: [0.01, 0.05],
        expr: ratio(total(faults, "method"), total(calls, "method")),
      },
      Mean: { unit: "s", expr: rangeMean("request_duration_seconds", "method") },
      p95: { unit: "s", limits: [2.5, 5], expr: rangeP95("request_duration_seconds", "method") },
    },
    empty: NO_CALLS,
  }),
  table({
    id: 15,
    title: "Lost replies",
    description:
      "Replies in the time range that failed, where the bot swallowed the error and sent nothing else. The log names the handler and the chat.",
    width: 24,
    height: 6,
    labels: { bot: "Bot", method: "Method", reason: "Reason" },
    columns: {
      Replies: {
        unit: "locale",
        limits: [1],
        expr: nonZero(count(chosen("lost_replies_total"), "bot, method, reason")),
      },
    },
    leadsTo: "handlers",
    empty: "None",
  }),
  bars({
    id: 9,
    title: "Calls a second",
    unit: "reqps",
    description: "Bot API calls by method, without getUpdates.",
    width: 8,
    series: { "{{method}}": nonZero(perSecond(calls, "method")) },
    empty: NO_CALLS,
  }),
  bars({
    id: 10,
    title: "Failures a second",
    unit: "reqps",
    description:
      "Blue is routine, such as a user who blocked the bot. Of the red, network and server_error point away from the bot, and the rest at its code.",
    width: 8,
    shade: "red",
    colors: {
      ...Object.fromEntries(ROUTINE_REASONS.map((reason) => [reason, "blue"])),
      rate_limited: "orange",
    },
    series: { "{{reason}}": nonZero(perSecond(errors, "reason")) },
    empty: "No failures",
  }),
  graph({
    id: 11,
    title: "Call time by method, p95",
    description:
      "The 10 slowest methods: one attempt on the wire, without any wait in a throttler. Dots are exemplars, which lead to traces.",
    width: 8,
    unit: "s",
    exemplars: true,
    series: { "{{method}}": highest(percentile(0.95, "request_duration_seconds", "method")) },
    empty: NO_TIMINGS,
  }),
];

const limits = [
  graph({
    id: 12,
    title: "Sends a second",
    description: `The 10 busiest bots, summed over replicas because the limit is per bot. Telegram allows about ${BROADCAST_LIMIT} a second, and far fewer to one chat.`,
    width: 8,
    unit: "reqps",
    limit: BROADCAST_LIMIT,
    series: { "{{bot}}": highest(rate(sends, "bot")) },
    empty: NOT_COUNTED,
  }),
  bars({
    id: 13,
    title: "Flood wait a minute",
    description:
      "The 10 longest waits that Telegram demanded with 429. Calls that are refused together each add their wait.",
    width: 8,
    unit: "s",
    shade: "orange",
    series: { "{{bot}} {{method}}": highest(nonZero(`60 * ${perSecond(waits, "bot, method")}`)) },
    empty: "No flood waits",
  }),
  bars({
    id: 14,
    title: "Blocked calls a second",
    unit: "reqps",
    description:
      "The 10 bots with the most. A spike during a broadcast means that the mailing list holds users who have left.",
    width: 8,
    shade: "blue",
    series: { "{{bot}}": highest(nonZero(perSecond(blocked, "bot"))) },
    empty: "None counted",
  }),
];

export const api: Board = {
  name: "api",
  title: "Telegram API",
  description: "Which methods fail, and why?",
  rows: [
    { id: 101, title: "At a glance", panels: now },
    { id: 102, title: "Methods", panels: methods },
    { id: 103, title: "Limits and blocks", panels: limits },
  ],
};
