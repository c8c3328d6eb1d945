import type { Events, Subscriber } from "../core/public.js";
import type { FailureEntry, FailureSource, UpdateEntry } from "./entry.js";

/** The one list of the events that can be a failure, each with its source. */
const SOURCES = {
  "handler.exception": "handler",
  "middleware.exception": "middleware",
  "update.exception": "update",
  "bot.init.exception": "bot.init",
  "updates.init.exception": "updates.init",
  "bot.shutdown": "bot.shutdown",
  "error.captured": "error.captured",
  "error.unhandled": "error.unhandled",
  crash: "crash",
} as const satisfies Partial<Record<keyof Events, FailureSource>>;

export type FailureEvent = Events[keyof typeof SOURCES];

/**
 * A subscriber's methods that call `hear` once for each failure. One error passes through many events, and
 * only its culprit counts.
 */
export function hearFailures(hear: (source: FailureSource, event: FailureEvent) => unknown): Subscriber {
  const listenerFor = (source: FailureSource) => (event: FailureEvent) =>
    event.culprit ? hear(source, event) : undefined;
  return Object.fromEntries(Object.entries(SOURCES).map(([name, source]) => [name, listenerFor(source)]));
}

/** Whether a failure of this source leaves the bot unable to receive. */
export function isFatal(source: FailureEntry["source"]): boolean {
  return (
    source === "bot.init" || source === "updates.init" || source === "bot.shutdown" || source === "crash"
  );
}

export function hasFailed({ outcome }: { readonly outcome: string }): boolean {
  return outcome === "error" || outcome === "timeout" || outcome === "interrupted";
}

/** Whether an update has failed, or has ended well and had a failure all the same, such as a lost reply. */
export function wentWrong(update: Pick<UpdateEntry, "outcome" | "errors">): boolean {
  return hasFailed(update) || (update.outcome !== "running" && update.errors.length > 0);
}
