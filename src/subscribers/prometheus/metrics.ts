import { client } from "./client.js";
import type { Settings, Timed } from "./options.js";

export type Metrics = ReturnType<typeof createMetrics>;

/** Every counter and histogram, in no registry yet. */
export function createMetrics({ prefix, buckets, exemplars }: Settings) {
  const config = (name: string, labels: string[], help: string) => ({
    name: prefix + name,
    help,
    labelNames: ["bot", ...labels],
    registers: [],
  });
  const counter = (name: string, labels: string[], help: string) =>
    new client.Counter(config(name, labels, help));
  const histogram = (name: string, timed: Timed, labels: string[], help: string) =>
    new client.Histogram({
      ...config(name, labels, help),
      // A copy, because the client freezes it.
      buckets: [...buckets[timed]],
      enableExemplars: exemplars,
    });

  return {
    initDuration: histogram(
      "init_duration_seconds",
      "init",
      ["outcome"],
      "Time until the bot knew who it is.",
    ),
    shutdowns: counter("shutdowns_total", ["reason"], "Runs that ended, by why."),
    updatesInitDuration: histogram(
      "updates_init_duration_seconds",
      "init",
      ["method"],
      "Time until the bot could receive updates.",
    ),
    updatesShutdowns: counter(
      "updates_shutdowns_total",
      ["method"],
      "Times the bot stopped receiving updates.",
    ),

    requests: counter("requests_total", ["method"], "Attempts at Bot API calls."),
    requestDuration: histogram(
      "request_duration_seconds",
      "request",
      ["method"],
      "Time of Bot API calls, without getUpdates and webhook replies.",
    ),
    requestErrors: counter(
      "request_errors_total",
      ["method", "code", "reason"],
      "Bot API calls that were refused or got no answer.",
    ),
    floodWait: counter("flood_wait_seconds_total", ["method"], "Time that Telegram told the bot to wait."),

    updates: counter("updates_total", ["type", "outcome"], "Updates that ended, by how."),
    updateDuration: histogram("update_duration_seconds", "update", ["type"], "Time of whole updates."),
    updateLag: histogram("update_lag_seconds", "lag", [], "Age of updates when the bot began on them."),
    duplicates: counter("duplicate_updates_total", [], "Updates whose id had arrived before."),

    handlerDuration: histogram("handler_duration_seconds", "handler", ["handler"], "Time in handlers."),
    handlerExceptions: counter(
      "handler_exceptions_total",
      ["handler", "error_type"],
      "Errors that escaped from a handler first.",
    ),

    middlewareDuration: histogram(
      "middleware_duration_seconds",
      "middleware",
      ["middleware"],
      "Time in middleware, without what ran downstream.",
    ),
    middlewareHalts: counter(
      "middleware_halts_total",
      ["middleware"],
      "Times a middleware did not call next.",
    ),
    middlewareExceptions: counter(
      "middleware_exceptions_total",
      ["middleware"],
      "Errors that escaped from a middleware first.",
    ),

    pollingDuration: histogram("polling_duration_seconds", "polling", [], "Time of polling cycles."),
    pollingErrors: counter("polling_errors_total", ["reason"], "Polls that were refused or got no answer."),

    subscriberErrors: counter("subscriber_errors_total", [], "Times a subscriber threw or rejected."),
  };
}
