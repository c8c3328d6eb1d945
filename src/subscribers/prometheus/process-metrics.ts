import type { Metric, RegistryContentType } from "prom-client";
import { client, type Registry } from "./client.js";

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
  const metrics = register
    .getMetricsAsArray()
    // Three gauges are named like counters, which promtool rejects. Each only sums another gauge.
    .filter(({ name, type }) => String(type) === "counter" || !name.endsWith("_total"));
  return new Map(metrics.map(({ name }) => [name, register.getSingleMetric(name) as Metric]));
}
