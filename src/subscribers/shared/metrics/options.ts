import { checkOptions, type Rule } from "../../../options/check.js";
import { isObject } from "../../../util/values.js";

export type Timed =
  "init" | "request" | "update" | "lag" | "handler" | "middleware" | "operation" | "polling";

/**
 * The upper bounds of each histogram's buckets, in seconds.
 *
 * @example
 * const buckets: Buckets = { handler: [0.1, 1, 10, 100] };
 */
export type Buckets = { readonly [H in Timed]?: readonly number[] | undefined };

export type Detail = "bot" | "fleet";

/** The options that every back end of metrics takes. */
export interface MetricOptions {
  /** Starts every metric's name. Default `telegram_bot_`. */
  prefix?: string | undefined;
  /** Bounds in seconds: by histogram, or one list for updates, handlers, middleware, requests and operations. */
  buckets?: readonly number[] | Buckets | undefined;
}

/** Those options with their defaults filled in. */
export interface MetricSettings {
  readonly prefix: string;
  readonly buckets: Readonly<Record<Timed, readonly number[]>>;
}

const WORK_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300];

const DEFAULT_BUCKETS: MetricSettings["buckets"] = {
  init: [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300],
  request: WORK_BUCKETS,
  update: WORK_BUCKETS,
  // Telegram dates an update in whole seconds, and keeps it for a day.
  lag: [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 21_600, 86_400],
  handler: WORK_BUCKETS,
  middleware: [0.001, ...WORK_BUCKETS.slice(0, -1)],
  operation: [0.001, ...WORK_BUCKETS.slice(0, -1)],
  // An empty poll ends just after its timeout, which is 30 s or 50 s in most frameworks.
  polling: [0.1, 0.5, 1, 2.5, 5, 10, 20, 35, 55, 90, 120, 300],
};

export const DEFAULT_PREFIX = "telegram_bot_";

export const prefixRule: Rule = {
  allowed: "letters, digits and underscores, with no digit first",
  accepts: (value) => typeof value === "string" && /^[a-z_]\w*$/i.test(value),
};

const boundsRule: Rule = {
  allowed: "a non-empty array of seconds in rising order",
  accepts: (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    Array.from(value).every(
      (bound, i) => Number.isFinite(bound) && (i === 0 ? bound >= 0 : bound > value[i - 1]),
    ),
};

export const metricRules: Record<keyof MetricOptions, Rule> = {
  prefix: prefixRule,
  buckets: {
    allowed: `${boundsRule.allowed}, or an object of such arrays by histogram`,
    accepts: (value) => (Array.isArray(value) ? boundsRule.accepts(value) : isObject(value)),
  },
};

/** `options` must have passed `metricRules`. `caller` is the function's bare name. */
export function metricSettingsOf(caller: string, options: MetricOptions): MetricSettings {
  const { prefix = DEFAULT_PREFIX, buckets = {} } = options;
  const given: Buckets = Array.isArray(buckets)
    ? { request: buckets, update: buckets, handler: buckets, middleware: buckets, operation: buckets }
    : (buckets as Buckets);
  checkOptions(
    `${caller}({ buckets })`,
    given,
    byHistogram(() => boundsRule),
  );
  return { prefix, buckets: byHistogram((name) => given[name] ?? DEFAULT_BUCKETS[name]) };
}

function byHistogram<Value>(valueFor: (name: Timed) => Value): Record<Timed, Value> {
  const names = Object.keys(DEFAULT_BUCKETS) as Timed[];
  return Object.fromEntries(names.map((name) => [name, valueFor(name)])) as Record<Timed, Value>;
}
