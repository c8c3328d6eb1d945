import { isDeepStrictEqual } from "node:util";
import { describeValue } from "../../options/check.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { Subscriptions } from "../shared/metrics/subscriptions.js";
import { client, type Registry } from "./client.js";
import { MetricSet } from "./metric-set.js";
import type { Settings } from "./options.js";

/** What every `prometheus()` with one registry and prefix shares. */
export interface Installation {
  readonly subscriptions: Subscriptions;
  /** Replaced when the metrics are set up again after `registry.clear()`. */
  metricSet: MetricSet;
  /** Where 0.2 has made that set, the one whose metrics fill its gaps. */
  additions?: MetricSet | undefined;
}

// On the registry itself, where a reloaded copy of this module finds it too. A new shape takes a new name.
const INSTALLATIONS = Symbol.for("gramscope.prometheus.installations.2");

type Host = Registry & { [INSTALLATIONS]?: Map<string, Installation> };

/** Puts the metrics in `registry`, unless they are there already. */
export function install(registry: Host, settings: Settings): Installation {
  registry[INSTALLATIONS] ??= new Map();
  const existing = registry[INSTALLATIONS].get(settings.prefix);
  const registered = new Set<unknown>(registry.getMetricsAsArray());
  if (existing?.metricSet.all.some((metric) => registered.has(metric))) {
    const first = settingsIn(existing, settings);
    if (!isDeepStrictEqual(first, settings)) {
      warnProcess(
        "prometheus() was set up again with other buckets or exemplars, or another detail. The first ones " +
          "stay until the process restarts or the registry is cleared.",
      );
    }
    const hasAdditions = existing.additions?.all.some((metric) => registered.has(metric));
    if (existing.metricSet.version === undefined && !hasAdditions) {
      existing.additions = new MetricSet(first, existing.subscriptions);
      for (const metric of existing.additions.all)
        if (!registry.getSingleMetric(nameOf(metric))) registry.registerMetric(metric);
    }
    return existing;
  }

  const subscriptions = existing?.subscriptions ?? new Subscriptions();
  const metricSet = new MetricSet(settings, subscriptions);
  checkNamesAreFree(registry, metricSet);
  if (settings.exemplars) switchToOpenMetrics(registry);
  for (const metric of metricSet.all) registry.registerMetric(metric);

  const installation: Installation = existing ?? { subscriptions, metricSet };
  installation.metricSet = metricSet;
  installation.additions = undefined;
  registry[INSTALLATIONS].set(settings.prefix, installation);
  return installation;
}

/** The settings that are in force. Those of 0.2 lack some buckets, which `own` gives. */
export function settingsIn({ metricSet: { settings } }: Installation, own: Settings): Settings {
  return { ...settings, buckets: { ...own.buckets, ...settings.buckets } };
}

function checkNamesAreFree(registry: Registry, metricSet: MetricSet): void {
  const taken = metricSet.all.map(nameOf).find((name) => registry.getSingleMetric(name));
  if (taken === undefined) return;
  throw new Error(
    `prometheus(): the registry already has a metric called ${taken}. ` +
      'Remove that metric, or give another "prefix" or "registry".',
  );
}

function switchToOpenMetrics(registry: Registry): void {
  const format = client.Registry.OPENMETRICS_CONTENT_TYPE;
  if (registry.contentType === format) return;
  const renamed = registry
    .getMetricsAsArray()
    .find(({ type, name }) => String(type) === "counter" && !name.endsWith("_total"));
  if (renamed) {
    throw new Error(
      `prometheus(): "exemplars" needs the OpenMetrics format, which would add _total to the counter ` +
        `${describeValue(renamed.name)}. To accept that, first call ` +
        "registry.setContentType(Registry.OPENMETRICS_CONTENT_TYPE).",
    );
  }
  registry.setContentType(format);
}

// Every metric has a `name`, which the client's types leave out.
function nameOf(metric: object): string {
  return (metric as { name: string }).name;
}
