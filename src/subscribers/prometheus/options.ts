import { checkOptions, type Rule, rules } from "../../options/check.js";
import { isObject, read } from "../../util/values.js";

/**
 * A `Registry` from prom-client or `@prometheus-io/client`.
 *
 * @example
 * const registry: MetricsRegistry = new Registry();
 */
export interface MetricsRegistry {
  readonly contentType: string;
  metrics(): Promise<string>;
  registerMetric(metric: never): void;
}

/**
 * The upper bounds of each histogram's buckets, in seconds.
 *
 * @example
 * const buckets: Buckets = { handler: [0.1, 1, 10, 100] };
 */
export type Buckets = { readonly [H in Timed]?: readonly number[] | undefined };

/**
 * The options of `prometheus()`.
 *
 * @example
 * const options: PrometheusOptions = { prefix: "shop_", exemplars: true };
 */
export interface PrometheusOptions {
  /** The default is the client's default registry. */
  registry?: MetricsRegistry | undefined;
  /** Starts every metric's name. Default `telegram_bot_`. */
  prefix?: string | undefined;
  /** Bounds in seconds: by histogram, or one list for updates, handlers, middleware and requests. */
  buckets?: readonly number[] | Buckets | undefined;
  /** Links latency buckets to the traces of `opentelemetry()`. It switches the registry to OpenMetrics. */
  exemplars?: boolean | undefined;
}

export type Timed = "init" | "request" | "update" | "lag" | "handler" | "middleware" | "polling";

/** The options with their defaults filled in. */
export interface Settings {
  readonly prefix: string;
  readonly buckets: Readonly<Record<Timed, readonly number[]>>;
  readonly exemplars: boolean;
}

const WORK_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300];

const DEFAULT_BUCKETS: Settings["buckets"] = {
  init: [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300],
  request: WORK_BUCKETS,
  update: WORK_BUCKETS,
  // Telegram dates an update in whole seconds, and keeps it for a day.
  lag: [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 21_600, 86_400],
  handler: WORK_BUCKETS,
  middleware: [0.001, ...WORK_BUCKETS.slice(0, -1)],
  // An empty poll ends just after its timeout, which is 30 s or 50 s in most frameworks.
  polling: [0.1, 0.5, 1, 2.5, 5, 10, 20, 35, 55, 90, 120, 300],
};

export const DEFAULT_PREFIX = "telegram_bot_";

export const prefixRule: Rule = {
  allowed: "letters, digits and underscores, with no digit first",
  accepts: (value) => typeof value === "string" && /^[a-z_]\w*$/i.test(value),
};

export const registryRule: Rule = {
  allowed: "a Registry from prom-client or @prometheus-io/client",
  accepts: (value) => ["metrics", "registerMetric"].every((key) => typeof read(value, key) === "function"),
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

export function settingsOf(options: PrometheusOptions): Settings {
  checkOptions("prometheus()", options, {
    registry: registryRule,
    prefix: prefixRule,
    buckets: {
      allowed: `${boundsRule.allowed}, or an object of such arrays by histogram`,
      accepts: (value) => (Array.isArray(value) ? boundsRule.accepts(value) : isObject(value)),
    },
    exemplars: rules.boolean,
  });
  const { prefix = DEFAULT_PREFIX, buckets = {}, exemplars = false } = options;
  return { prefix, buckets: bucketsOf(buckets), exemplars };
}

function bucketsOf(option: readonly number[] | Buckets): Settings["buckets"] {
  const given: Buckets = Array.isArray(option)
    ? { request: option, update: option, handler: option, middleware: option }
    : (option as Buckets);
  const byHistogram = <Value>(valueFor: (name: Timed) => Value) =>
    Object.fromEntries(Object.keys(DEFAULT_BUCKETS).map((name) => [name, valueFor(name as Timed)])) as Record<
      Timed,
      Value
    >;
  checkOptions(
    "prometheus({ buckets })",
    given,
    byHistogram(() => boundsRule),
  );
  return byHistogram((name) => given[name] ?? DEFAULT_BUCKETS[name]);
}
