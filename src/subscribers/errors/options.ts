import { checkOptions, describeValue, type Rule, rules } from "../../options/check.js";
import { MAX_DELAY } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { read } from "../../util/values.js";
import type { CulpritEvent, ErrorReport } from "./report.js";

/**
 * What every error reporter takes.
 *
 * @example
 * subscribe(sentry(Sentry, { includeIds: false, beforeReport: (report) => report.error.name !== "NotFound" }));
 */
export interface ReportOptions {
  /**
   * Sees each report first, and may change it or return another. Returning `false` or `null` discards it.
   * It must be synchronous. `event.error` and `event.context` are the unredacted originals.
   */
  beforeReport?: ((report: ErrorReport, event: CulpritEvent) => unknown) | undefined;
  /** Send the user id and the chat id. Default true. */
  includeIds?: boolean | undefined;
  /** Send the update, the text of its replies, and the tracker's console breadcrumbs. Default false. */
  includeContent?: boolean | undefined;
  /** Reports of one fault per minute. Default 20. */
  maxPerFault?: number | undefined;
  /** Reports per minute, of which repeats of a fault may take half. Default 100. */
  maxPerMinute?: number | undefined;
  /** Reports that the tracker has not answered yet. Default 50. */
  maxPending?: number | undefined;
  /** Milliseconds that an ending process waits for pending reports, spans and the like. Default 2,000; 0 never waits. */
  exitTimeout?: number | undefined;
}

export type Settings = ReturnType<typeof settingsOf>;

const limit: Rule = {
  allowed: "a whole number from 1, or Infinity",
  accepts: (value) => value === Infinity || (Number.isInteger(value) && (value as number) >= 1),
};

export function settingsOf(caller: string, options: ReportOptions) {
  checkOptions(caller, options, {
    beforeReport: rules.function,
    includeIds: rules.boolean,
    includeContent: rules.boolean,
    maxPerFault: limit,
    maxPerMinute: limit,
    maxPending: limit,
    exitTimeout: {
      allowed: `a number of milliseconds from 0 to ${MAX_DELAY}`,
      accepts: (value) => value === 0 || rules.milliseconds.accepts(value),
    },
  });
  return {
    beforeReport: options.beforeReport,
    includeIds: options.includeIds ?? true,
    includeContent: options.includeContent ?? false,
    maxPerFault: options.maxPerFault ?? 20,
    maxPerMinute: options.maxPerMinute ?? 100,
    maxPending: options.maxPending ?? 50,
    exitTimeout: options.exitTimeout ?? limits.exitDelay,
  };
}

/** Throws a TypeError unless `client` has all of `methods`, each given as a dotted path. */
export function checkClient(caller: string, client: unknown, methods: string[], expected: string): void {
  const missing = methods.find((path) => typeof path.split(".").reduce(read, client) !== "function");
  if (missing === undefined) return;
  // A string here is most likely a DSN or an API key.
  const got = typeof client === "string" ? "a string" : describeValue(client);
  throw new TypeError(`${caller}: pass ${expected}. Got ${got}, which has no ${missing}().`);
}
