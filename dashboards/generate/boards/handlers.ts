import type { Board } from "../board.js";
import { colorsByText, NO_TIMINGS } from "../panels/common.js";
import { bars, graph, heatmap } from "../panels/graphs.js";
import { stat } from "../panels/stats.js";
import { table } from "../panels/table.js";
import { max, only, sum } from "../promql.js";
import {
  chosen,
  count,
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
} from "../queries.js";
import { operations } from "./operations.js";

const HANDLER = "bot, handler";
const MIDDLEWARE = "bot, middleware";
const calls = chosen("handler_duration_seconds_count");
const exceptions = chosen("handler_exceptions_total");
const unanswered = chosen("unanswered_queries_total");
const updates = (matcher: string): string => orZero(count(chosen("updates_total", matcher)));

const now = [
  stat({
    id: 1,
    title: "Handled",
    description: "Updates in the time range that a handler took, and that ended without an error.",
    unit: "locale",
    expr: updates('outcome="handled"'),
  }),
  stat({
    id: 2,
    title: "Failed",
    description: "Updates in the time range that ended in an error or a timeout.",
    unit: "locale",
    limits: [1],
    expr: updates(only.failedUpdates),
  }),
  stat({
    id: 3,
    title: "Halted",
    description: "Updates in the time range that a middleware ended by not calling next.",
    unit: "locale",
    expr: updates('outcome="halted"'),
  }),
  stat({
    id: 4,
    title: "Unhandled",
    description: "Updates in the time range that matched no handler.",
    unit: "locale",
    expr: updates('outcome="unhandled"'),
  }),
  stat({
    id: 5,
    title: "In flight",
    description: "Updates that are being handled now.",
    unit: "locale",
    expr: orZero(sum("", chosen("updates_in_flight"))),
  }),
  stat({
    id: 6,
    title: "Oldest update",
    description:
      "How long the oldest unfinished update has run. A hung handler shows here and in no histogram.",
    unit: "s",
    limits: [30, 120],
    expr: orZero(max("", chosen("oldest_update_age_seconds"))),
  }),
];

const handlers = [
  table({
    id: 7,
    title: "Handlers by time spent",
    description:
      "Each handler's own time in the time range, without what runs after it calls next. Click a heading to rank by it, or a bot to see its calls to Telegram.",
    width: 24,
    labels: { bot: "Bot", handler: "Handler" },
    columns: {
      "Time spent": { unit: "s", expr: nonZero(total(chosen("handler_duration_seconds_sum"), HANDLER)) },
      Calls: { unit: "locale", expr: nonZero(count(calls, HANDLER)) },
      Mean: { unit: "s", expr: rangeMean("handler_duration_seconds", HANDLER) },
      p95: { unit: "s", limits: [2.5, 5], expr: rangeP95("handler_duration_seconds", HANDLER) },
      Failed: {
        unit: "percentunit",
        limits: [0.01, 0.05],
        expr: ratio(total(exceptions, HANDLER), total(calls, HANDLER)),
      },
    },
    leadsTo: "api",
    empty: "No handler ran",
  }),
  table({
    id: 8,
    title: "Handler errors",
    description:
      "What each handler threw in the time range. Click a bot to see whether Telegram refused its calls.",
    labels: { bot: "Bot", handler: "Handler", error_type: "Error" },
    columns: { Errors: { unit: "locale", expr: nonZero(count(exceptions, `${HANDLER}, error_type`)) } },
    leadsTo: "api",
    empty: "No errors",
  }),
  bars({
    id: 12,
    title: "Handler errors a second",
    description: "The 10 handlers that threw most often.",
    shade: "red",
    series: { "{{bot}} {{handler}}": highest(nonZero(perSecond(exceptions, HANDLER))) },
    empty: "No errors",
  }),
  graph({
    id: 9,
    title: "Handler time, p95",
    description: "The 10 slowest handlers, over all chosen bots. Dots are exemplars, which lead to traces.",
    width: 8,
    unit: "s",
    exemplars: true,
    series: { "{{handler}}": highest(percentile(0.95, "handler_duration_seconds", "handler")) },
    empty: NO_TIMINGS,
  }),
  heatmap({
    id: 10,
    width: 8,
    title: "Handler time, distribution",
    description:
      "Handler calls by how long they took. Two bands mean two kinds of work, or a cache that misses.",
    expr: rate(chosen("handler_duration_seconds_bucket"), "le"),
    empty: NO_TIMINGS,
  }),
  bars({
    id: 11,
    title: "Handler calls a second",
    description: "The 10 handlers that are used most, over all chosen bots.",
    width: 8,
    series: { "{{handler}}": highest(nonZero(perSecond(calls, "handler"))) },
    empty: "No handler ran",
  }),
];

const inMiddleware = (name: string): string => nonZero(count(chosen(name), MIDDLEWARE));

const middleware = [
  table({
    id: 13,
    title: "Middleware by time spent",
    description: "Each middleware's own time in the time range, without what runs after it calls next.",
    width: 16,
    labels: { bot: "Bot", middleware: "Middleware" },
    columns: {
      "Time spent": {
        unit: "s",
        expr: nonZero(total(chosen("middleware_duration_seconds_sum"), MIDDLEWARE)),
      },
      Calls: { unit: "locale", expr: inMiddleware("middleware_duration_seconds_count") },
      p95: { unit: "s", limits: [0.5, 2.5], expr: rangeP95("middleware_duration_seconds", MIDDLEWARE) },
      Halts: { unit: "locale", expr: inMiddleware("middleware_halts_total") },
      Errors: { unit: "locale", limits: [1], expr: inMiddleware("middleware_exceptions_total") },
    },
    leadsTo: "handlers",
    empty: "No middleware ran",
  }),
  graph({
    id: 14,
    title: "Middleware time, p95",
    description: "The own time of the 10 slowest. Every update that passes through one pays this.",
    width: 8,
    unit: "s",
    series: { "{{middleware}}": highest(percentile(0.95, "middleware_duration_seconds", "middleware")) },
    empty: NO_TIMINGS,
  }),
];

const outcomes = [
  table({
    id: 15,
    title: "Unhandled updates",
    description:
      "What matched no handler in the time range. Handle it, or leave its type out of allowed_updates.",
    width: 10,
    labels: { bot: "Bot", type: "Type" },
    columns: {
      Updates: {
        unit: "locale",
        expr: nonZero(count(chosen("updates_total", 'outcome="unhandled"'), "bot, type")),
      },
    },
    leadsTo: "handlers",
    empty: "None",
  }),
  bars({
    id: 16,
    title: "Updates by outcome",
    description:
      "A jump in halted or unhandled updates after a release often means a middleware in the wrong place.",
    width: 14,
    colors: { handled: "green", halted: "blue", unhandled: "#6e7079", timeout: "orange", error: "red" },
    series: { "{{outcome}}": nonZero(perSecond(chosen("updates_total"), "outcome")) },
    empty: "No updates",
  }),
  table({
    id: 17,
    title: "Unanswered queries",
    description:
      "Button presses, checkouts, shipping queries and join requests in the time range that got no answer in time, by the handler that took them.",
    labels: { bot: "Bot", type: "Type", handler: "Handler" },
    columns: {
      Queries: { unit: "locale", limits: [1], expr: nonZero(count(unanswered, "bot, type, handler")) },
    },
    leadsTo: "api",
    empty: "None",
  }),
  bars({
    id: 18,
    title: "Unanswered queries a second",
    description: "The 10 handlers that left the most without an answer.",
    shade: "red",
    series: { "{{bot}} {{handler}}": highest(nonZero(perSecond(unanswered, HANDLER))) },
    empty: "None",
  }),
  table({
    id: 22,
    title: "Payments",
    description:
      "What came of each payment in the time range. failed: its update had an error. unconfirmed: no message to the payer was seen, as is usual for a renewal. The log has the user and the charge id.",
    width: 24,
    height: 7,
    labels: { bot: "Bot", currency: "Currency", state: "Outcome" },
    colors: { Outcome: colorsByText({ failed: "dark-red", unconfirmed: "#6e7079", confirmed: "green" }) },
    columns: {
      Payments: { unit: "locale", expr: nonZero(count(chosen("payments_total"), "bot, currency, state")) },
    },
    leadsTo: "handlers",
    empty: "No payments",
  }),
];

export const handlersAndMiddleware: Board = {
  name: "handlers",
  title: "Handlers and middleware",
  description: "What is slow, failing, halting or unhandled?",
  rows: [
    { id: 101, title: "At a glance", panels: now },
    { id: 102, title: "Handlers", panels: handlers },
    { id: 105, title: "Where the time goes", panels: operations },
    { id: 103, title: "Middleware", panels: middleware },
    { id: 104, title: "Outcomes", panels: outcomes },
  ],
};
