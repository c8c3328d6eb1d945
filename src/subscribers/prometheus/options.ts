import { checkOptions, oneOf, type Rule, rules } from "../../options/check.js";
import { read } from "../../util/values.js";
import {
  type Detail,
  type MetricOptions,
  type MetricSettings,
  metricRules,
  metricSettingsOf,
} from "../shared/metrics/options.js";

export { DEFAULT_PREFIX, prefixRule } from "../shared/metrics/options.js";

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
 * The options of `prometheus()`.
 *
 * @example
 * const options: PrometheusOptions = { prefix: "shop_", exemplars: true };
 */
export interface PrometheusOptions extends MetricOptions {
  /** The default is the client's default registry. */
  registry?: MetricsRegistry | undefined;
  /** Links latency buckets to the traces of `opentelemetry()`. It switches the registry to OpenMetrics. */
  exemplars?: boolean | undefined;
  /** `fleet` is for many bots in one process: health and counts for each, and timings for all. Default `bot`. */
  detail?: Detail | undefined;
}

/** The options with their defaults filled in. */
export interface Settings extends MetricSettings {
  readonly exemplars: boolean;
  readonly detail: Detail;
}

export const registryRule: Rule = {
  allowed: "a Registry from prom-client or @prometheus-io/client",
  accepts: (value) => ["metrics", "registerMetric"].every((key) => typeof read(value, key) === "function"),
};

export function settingsOf(options: PrometheusOptions): Settings {
  checkOptions("prometheus()", options, {
    registry: registryRule,
    ...metricRules,
    exemplars: rules.boolean,
    detail: oneOf("bot", "fleet"),
  });
  const { exemplars = false, detail = "bot" } = options;
  return { ...metricSettingsOf("prometheus", options), exemplars, detail };
}
