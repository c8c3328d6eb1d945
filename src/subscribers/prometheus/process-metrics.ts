import type { Metric, RegistryContentType } from "prom-client";
import { client, type Registry } from "./client.js";

/** Names that promtool rejects: gauges named like counters, and metrics named after their type. */
const MISNAMED = /^nodejs_active_\w+_total$|_(?:histogram|summary)$/;

// These stay out of the user's registry, where a later `collectDefaultMetrics()` would throw on them.
// There is one set for each format, since an OpenMetrics scrape renames counters for good.
const byFormat = new Map<RegistryContentType, Map<string, Metric>>();

/** The client's process and Node.js metrics that `registry` lacks, in its format. */
export function missingProcessMetrics(registry: Registry): Registry {
  const missing: Registry = new client.Registry();
  missing.setContentType(registry.contentType);
  if (registry.getSingleMetric("process_cpu_seconds_total")) return missing;

  const metrics = byFormat.get(registry.contentType) ?? collect();
  byFormat.set(registry.contentType, metrics);
  for (const [name, metric] of metrics) {
    if (!registry.getSingleMetric(name)) missing.registerMetric(metric);
  }
  return missing;
}

function collect(): Map<string, Metric> {
  const register = new client.Registry();
  client.collectDefaultMetrics({ register });
  const metrics = register.getMetricsAsArray().filter(({ name }) => !MISNAMED.test(name));
  return new Map(metrics.map(({ name }) => [name, register.getSingleMetric(name) as Metric]));
}
