import type { ShutdownReason, UpdateOutcome, UpdatesMethod } from "../../core/public.js";
import type { RequestReason } from "../../telegram/reasons.js";
import type { UpdateType } from "../../telegram/updates.js";
import { limits } from "../../util/limits.js";
import type { Metrics } from "./metrics.js";
import { bounded, cached, type SeriesFactory } from "./series.js";

// `increase()` cannot see the step that creates a series. So the series that alerts read are made at 0
// as early as their labels are known: with the bot, or at the first use of a method, type or step.
const SHUTDOWN_REASONS: readonly ShutdownReason[] = ["stopped", "conflict", "unauthorized", "error"];
const UPDATES_METHODS: readonly UpdatesMethod[] = ["polling", "webhook", "manual"];
const OUTCOMES: readonly UpdateOutcome[] = ["handled", "halted", "unhandled", "error", "timeout"];
const POLL_FAILURES: readonly RequestReason[] = [
  "network",
  "conflict",
  "unauthorized",
  "rate_limited",
  "server_error",
  "other",
];
const REQUEST_FAILURES: readonly (readonly [RequestReason, code: number | undefined])[] = [
  ["network", undefined],
  ["unauthorized", 401],
  ["rate_limited", 429],
  ["server_error", 502],
];

export type BotSeries = ReturnType<typeof createBotSeries>;

/** One bot's counters and histograms, with their labels bound once so that an event only looks them up. */
export function createBotSeries(metrics: Metrics, make: SeriesFactory, warn: (message: string) => void) {
  const byLabel = <Value>(label: string, create: (name: string) => Value) =>
    bounded(create, () =>
      warn(
        `The metric label "${label}" has reached ${limits.labelValues} values, so further ones are counted ` +
          'as "other". Take names from the code, not from data; named() gives several steps one name.',
      ),
    );
  const errorTypeLabel = byLabel("error_type", (name) => name);

  const series = {
    init: cached((outcome: "ok" | "error") => make.histogram(metrics.initDuration, { outcome })),
    shutdowns: cached((reason) => make.counter(metrics.shutdowns, { reason }), SHUTDOWN_REASONS),
    updatesInit: cached((method: UpdatesMethod) => make.histogram(metrics.updatesInitDuration, { method })),
    updatesShutdowns: cached((method) => make.counter(metrics.updatesShutdowns, { method }), UPDATES_METHODS),

    request: byLabel("method", (method) => {
      const errors = cached((reason: RequestReason) =>
        cached((code: number | undefined) =>
          make.counter(metrics.requestErrors, { method, code: String(code ?? "none"), reason }),
        ),
      );
      for (const [reason, code] of REQUEST_FAILURES) errors(reason)(code);
      return {
        count: make.counter(metrics.requests, { method }),
        // A long poll is slow by design.
        time: method === "getUpdates" ? undefined : make.histogram(metrics.requestDuration, { method }),
        floodWait: make.counter(metrics.floodWait, { method }),
        errors,
      };
    }),

    update: cached((type: UpdateType) => ({
      count: cached((outcome) => make.counter(metrics.updates, { type, outcome }), OUTCOMES),
      time: make.histogram(metrics.updateDuration, { type }),
    })),
    lag: make.histogram(metrics.updateLag),
    duplicates: make.counter(metrics.duplicates),

    handler: byLabel("handler", (handler) => {
      const exceptions = cached(
        (type) => make.counter(metrics.handlerExceptions, { handler, error_type: type }),
        [errorTypeLabel("Error")],
      );
      return {
        time: make.histogram(metrics.handlerDuration, { handler }),
        exceptions: (errorType: string) => exceptions(errorTypeLabel(errorType)),
      };
    }),

    middleware: byLabel("middleware", (middleware) => ({
      time: make.histogram(metrics.middlewareDuration, { middleware }),
      halts: make.counter(metrics.middlewareHalts, { middleware }),
      exceptions: make.counter(metrics.middlewareExceptions, { middleware }),
    })),

    polling: make.histogram(metrics.pollingDuration),
    pollingErrors: cached((reason) => make.counter(metrics.pollingErrors, { reason }), POLL_FAILURES),

    subscriberErrors: make.counter(metrics.subscriberErrors),
  };

  // Nearly every bot has these two, and they give each alert a series to read before any traffic.
  series.update("message");
  series.request("sendMessage");
  return series;
}
