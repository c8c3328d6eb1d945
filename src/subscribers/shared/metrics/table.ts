import type { ShutdownReason, StrayErrorEvent, UpdateOutcome, UpdatesMethod } from "../../../core/public.js";
import { cleanName } from "../../../redaction/clean-name.js";
import { readPayment } from "../../../telegram/messages.js";
import { type RequestReason, routineReasons } from "../../../telegram/reasons.js";
import { read } from "../../../util/values.js";
import { type Definition, define, type SeriesBy } from "./definition.js";

/** The value of a label that has nothing to name: no handler, or no answer. */
const NONE = "none";

const SHUTDOWN_REASONS: ShutdownReason[] = ["stopped", "conflict", "unauthorized", "error"];
const UPDATES_METHODS: UpdatesMethod[] = ["polling", "webhook", "manual"];
const OUTCOMES: UpdateOutcome[] = ["handled", "halted", "unhandled", "error", "timeout"];
const POLL_FAILURES: RequestReason[] = [
  "network",
  "conflict",
  "unauthorized",
  "rate_limited",
  "server_error",
  "other",
];
const QUERIES: string[] = ["callback_query", "pre_checkout_query", "shipping_query", "chat_join_request"];

// Nearly every bot has these two, and they give each alert a series to read before any traffic.
const USUAL_TYPE = ["message"];
const USUAL_METHOD = ["sendMessage"];

const seconds = (ms: number): number => ms / 1000;
const same = (value: string): string => value;

function kindOfFailure(reason: string): string {
  if (reason === "unauthorized" || reason === "rate_limited") return reason;
  return routineReasons.includes(reason as RequestReason) ? "routine" : "other";
}

function countStrayError(errors: SeriesBy<[string, string]>, event: StrayErrorEvent): void {
  const { culprit, handler = NONE, errorType } = event;
  if (culprit) errors.of(handler).of(errorType).add(1);
}

/** Every counter and histogram, for every back end. The gauges are in gauges.ts. */
export const METRICS: readonly Definition[] = [
  define({
    name: "init_duration_seconds",
    help: "Time until the bot knew who it is.",
    buckets: "init",
    labels: ["outcome"],
    on: {
      "bot.init.stop": (times, event) => times.of("ok").add(seconds(event.duration), event),
      "bot.init.exception": (times, event) => times.of("error").add(seconds(event.duration), event),
    },
  }),
  define({
    name: "shutdowns_total",
    help: "Runs that ended, by why.",
    labels: ["reason"],
    fromStart: SHUTDOWN_REASONS,
    fleet: { reason: same },
    on: { "bot.shutdown": (count, { reason }) => count.of(reason).add(1) },
  }),
  define({
    name: "updates_init_duration_seconds",
    help: "Time until the bot could receive updates.",
    buckets: "init",
    labels: ["method"],
    on: { "updates.init.stop": (times, event) => times.of(event.method).add(seconds(event.duration), event) },
  }),
  define({
    name: "updates_shutdowns_total",
    help: "Times the bot stopped receiving updates.",
    labels: ["method"],
    fromStart: UPDATES_METHODS,
    on: { "updates.shutdown": (count, { method }) => count.of(method).add(1) },
  }),

  define({
    name: "requests_total",
    help: "Attempts at Bot API calls.",
    labels: ["method"],
    bounded: ["method"],
    fromStart: USUAL_METHOD,
    fleet: {},
    on: { "request.end": (count, { method }) => count.of(method).add(1) },
  }),
  define({
    name: "request_duration_seconds",
    help: "Time of Bot API calls, without getUpdates and webhook replies.",
    buckets: "request",
    labels: ["method"],
    bounded: ["method"],
    fromStart: USUAL_METHOD,
    on: {
      "request.end"(times, event) {
        // A long poll is slow by design.
        if (event.method === "getUpdates") return;
        const ofMethod = times.of(event.method);
        // A webhook reply is only written into a response, so its time says nothing of Telegram.
        if (!event.webhookReply) ofMethod.add(seconds(event.duration), event);
      },
    },
  }),
  define({
    name: "request_errors_total",
    help: "Bot API calls that were refused or got no answer.",
    labels: ["method", "code", "reason"],
    bounded: ["method"],
    fromStart: USUAL_METHOD,
    alongside: [
      [NONE, "network"],
      ["401", "unauthorized"],
      ["429", "rate_limited"],
      ["502", "server_error"],
    ],
    fleet: { reason: kindOfFailure },
    on: {
      "request.end"(errors, event) {
        const ofMethod = errors.of(event.method);
        if (event.ok) return;
        const { errorCode = event.httpStatus ?? NONE, reason = "other" } = event;
        ofMethod.of(String(errorCode)).of(reason).add(1);
      },
    },
  }),
  define({
    name: "flood_wait_seconds_total",
    help: "Time that Telegram told the bot to wait.",
    labels: ["method"],
    bounded: ["method"],
    fromStart: USUAL_METHOD,
    fleet: {},
    on: {
      "request.end"(waits, { method, retryAfter }) {
        const ofMethod = waits.of(method);
        if (retryAfter) ofMethod.add(retryAfter);
      },
    },
  }),

  define({
    name: "updates_total",
    help: "Updates that ended, by how.",
    labels: ["type", "outcome"],
    fromStart: USUAL_TYPE,
    alongside: OUTCOMES.map((outcome) => [outcome]),
    fleet: { outcome: same },
    on: { "update.end": (count, { type, outcome }) => count.of(type).of(outcome).add(1) },
  }),
  define({
    name: "update_duration_seconds",
    help: "Time of whole updates.",
    buckets: "update",
    labels: ["type"],
    fromStart: USUAL_TYPE,
    on: { "update.end": (times, event) => times.of(event.type).add(seconds(event.duration), event) },
  }),
  define({
    name: "first_reply_seconds",
    help: "Time from the start of an update until the first call that its user can see succeeded.",
    buckets: "update",
    labels: [],
    on: {
      // On the call, since it may come after the update's end.
      "request.stop"(times, event) {
        if (event.firstReply !== undefined) times.add(seconds(event.firstReply), event);
      },
    },
  }),
  define({
    name: "lost_replies_total",
    help: "Messages and edits for an update's own chat that failed with no error told, and were not made up for.",
    labels: ["method", "reason"],
    bounded: ["method"],
    fromStart: USUAL_METHOD,
    alongside: [["bad_markup"], ["message_too_long"]],
    on: { "reply.lost": (count, { method, reason }) => count.of(method).of(reason).add(1) },
  }),
  define({
    name: "payments_total",
    help: "Successful payments, by what came of them.",
    labels: ["currency", "state"],
    bounded: ["currency"],
    alongside: [["confirmed"], ["failed"], ["unconfirmed"]],
    on: {
      // The checkout comes first, so that `increase()` can see a currency's first payment.
      "update.start"(count, { type, update }) {
        if (type === "pre_checkout_query") count.of(readPayment(read(update, type)).currency);
      },
      payment: (count, { currency, state }) => count.of(currency).of(state).add(1),
    },
  }),
  // These three are recorded at the start, so that a backlog shows even while the updates hang.
  define({
    name: "update_lag_seconds",
    help: "Age of updates when the bot began on them.",
    buckets: "lag",
    labels: [],
    on: { "update.start": (times, { lag }) => lag !== undefined && times.add(seconds(lag)) },
  }),
  define({
    name: "update_wait_seconds",
    help: "Time from the answer to a poll until the bot began on each of its updates.",
    buckets: "update",
    labels: [],
    on: { "update.start": (times, { waited }) => waited !== undefined && times.add(seconds(waited)) },
  }),
  define({
    name: "duplicate_updates_total",
    help: "Updates whose id had arrived before.",
    labels: [],
    on: { "update.start": (count, { duplicate }) => duplicate && count.add(1) },
  }),
  define({
    name: "unanswered_queries_total",
    help: "Button presses and pre-checkout, shipping and join request queries that had no answer in time.",
    labels: ["type", "handler"],
    bounded: ["handler"],
    on: {
      "update.end": (count, { type, handler = NONE }) => QUERIES.includes(type) && count.of(type).of(handler),
      "query.unanswered": (count, { type, handler = NONE }) => count.of(type).of(handler).add(1),
    },
  }),

  define({
    name: "handler_duration_seconds",
    help: "Time in handlers, without what ran downstream.",
    buckets: "handler",
    labels: ["handler"],
    bounded: ["handler"],
    on: { "handler.end": (times, event) => times.of(event.handler).add(seconds(event.selfDuration), event) },
  }),
  define({
    name: "handler_exceptions_total",
    help: "Errors that escaped from a handler first, were captured, or were never caught.",
    labels: ["handler", "error_type"],
    bounded: ["handler", "error_type"],
    alongside: [["Error"]],
    on: {
      "handler.stop": (errors, { handler }) => errors.of(handler),
      "handler.exception"(errors, { handler, culprit, errorType }) {
        const ofHandler = errors.of(handler);
        if (culprit) ofHandler.of(errorType).add(1);
      },
      "error.captured": countStrayError,
      "error.unhandled": countStrayError,
      crash: countStrayError,
    },
  }),

  define({
    name: "middleware_duration_seconds",
    help: "Time in middleware, without what ran downstream.",
    buckets: "middleware",
    labels: ["middleware"],
    bounded: ["middleware"],
    on: {
      "middleware.end": (times, event) => times.of(event.middleware).add(seconds(event.selfDuration), event),
    },
  }),
  define({
    name: "middleware_halts_total",
    help: "Times a middleware did not call next.",
    labels: ["middleware"],
    bounded: ["middleware"],
    on: {
      "middleware.stop"(halts, { middleware, halted }) {
        const ofMiddleware = halts.of(middleware);
        if (halted) ofMiddleware.add(1);
      },
      "middleware.exception": (halts, { middleware }) => halts.of(middleware),
    },
  }),
  define({
    name: "middleware_exceptions_total",
    help: "Errors that escaped from a middleware first.",
    labels: ["middleware"],
    bounded: ["middleware"],
    on: {
      "middleware.stop": (errors, { middleware }) => errors.of(middleware),
      "middleware.exception": (errors, { middleware, culprit }) => errors.of(middleware).add(Number(culprit)),
    },
  }),

  define({
    name: "operation_duration_seconds",
    help: "Time of span() and of the HTTP and database calls that updates make.",
    buckets: "operation",
    labels: ["kind", "name", "outcome"],
    bounded: ["name"],
    on: {
      "operation.end"(times, event) {
        const { kind, name, ok, duration } = event;
        times
          .of(kind)
          .of(name)
          .of(ok ? "ok" : "error")
          .add(seconds(duration), event);
      },
    },
  }),

  define({
    name: "polling_duration_seconds",
    help: "Time of polling cycles.",
    buckets: "polling",
    labels: [],
    on: { "polling.end": (times, { duration }) => times.add(seconds(duration)) },
  }),
  define({
    name: "polling_errors_total",
    help: "Polls that were refused or got no answer.",
    labels: ["reason"],
    fromStart: POLL_FAILURES,
    fleet: { reason: (reason) => (reason === "conflict" ? reason : "other") },
    on: { "polling.exception": (errors, { reason = "other" }) => errors.of(reason).add(1) },
  }),

  define({
    name: "warnings_total",
    help: "Warnings about the bot, by code and level.",
    labels: ["code", "level"],
    bounded: ["code"],
    fromStart: ["query_unanswered", "webhook_lost", "webhook_rejected"],
    alongside: [["warn"]],
    // Anyone may call `warn()`, with any code or level.
    on: {
      warning(count, { code, level }) {
        const ofCode = count.of(cleanName(String(code)));
        ofCode.of(level === "info" ? level : "warn").add(1);
      },
    },
  }),
  define({
    name: "subscriber_errors_total",
    help: "Times a subscriber threw or rejected.",
    labels: [],
    fleet: {},
    on: { "subscriber.error": (count) => count.add(1) },
  }),
];
