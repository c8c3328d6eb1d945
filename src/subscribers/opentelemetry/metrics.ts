import type { MeterProvider } from "@opentelemetry/api";
import type { Subscriber } from "../../core/public.js";
import { checkOptions } from "../../options/check.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { shared } from "../../util/shared.js";
import { hasMethods } from "../../util/values.js";
import {
  type MetricOptions,
  type MetricSettings,
  metricRules,
  metricSettingsOf,
} from "../shared/metrics/options.js";
import { metricListeners } from "../shared/metrics/recorder.js";
import { createNoopMeter, metrics, SCOPE } from "./api.js";
import { ensureInstanceId } from "./instance-id.js";
import { Meters } from "./meters.js";
import { flushProvider } from "./outage.js";
import { isTurnedOff, wantSignal } from "./signals.js";

/**
 * The options of `otelMetrics()`.
 *
 * @example
 * const options: OtelMetricsOptions = { meterProvider, buckets: { handler: [0.1, 1, 10] } };
 */
export interface OtelMetricsOptions extends MetricOptions {
  /** The default is the global provider, whether it is registered before or after `subscribe`. */
  meterProvider?: MeterProvider | undefined;
}

/** What every `otelMetrics()` with one provider and prefix shares, so that each event counts once. */
const installed = shared("otelMetrics", () => new WeakMap<MeterProvider, Map<string, Meters>>());

/**
 * Makes the subscriber that keeps the metrics of `prometheus()` in OpenTelemetry, to be pushed over OTLP.
 *
 * @example
 * await startSdk();
 * subscribe(otelMetrics());
 */
export function otelMetrics(options: OtelMetricsOptions = {}): Subscriber {
  checkOptions("otelMetrics()", options, {
    meterProvider: {
      allowed: "a MeterProvider, which has a getMeter method",
      accepts: (value) => hasMethods(value, "getMeter"),
    },
    ...metricRules,
  });
  const settings = metricSettingsOf("otelMetrics", options);
  /** For each subscription of this subscriber, the only bot that it hears. */
  const heard: (string | undefined)[] = [];
  let provider: MeterProvider | undefined;
  let meters: Meters | undefined;
  let hasWarned = false;

  // Unlike a tracer, a meter from before the SDK started never begins to work. So each event looks again.
  function currentMeters(): Meters | undefined {
    const current = options.meterProvider ?? metrics.getMeterProvider();
    if (current === provider) return meters;
    for (const bot of heard) meters?.subscriptions.remove(bot);
    provider = current;
    meters = install(current, settings);
    for (const bot of heard) meters?.subscriptions.add(bot);
    return meters;
  }

  function warnOfNoProvider(): void {
    if (hasWarned) return;
    hasWarned = true;
    if (isTurnedOff("METRICS")) return;
    warnProcess(
      "otelMetrics() has nowhere to send its metrics. Call startSdk(), give your own SDK a metric reader, " +
        "or pass a meterProvider.",
    );
  }

  return {
    ...metricListeners((kind, event) => {
      const target = currentMeters();
      if (target?.subscriptions.take(kind, event)) target.recorder.record(kind, event);
      // Before the first update, an SDK may yet be on its way.
      else if (target === undefined && kind === "update.start") warnOfNoProvider();
    }),
    name: "otelMetrics",
    asyncContext: false,
    showsWarnings: false,
    flush() {
      if (currentMeters() === undefined || provider === undefined)
        return !hasWarned || isTurnedOff("METRICS");
      return flushProvider(provider).then((loss) => loss === undefined);
    },
    attach({ bot }) {
      if (options.meterProvider === undefined) wantSignal("METRICS");
      currentMeters()?.subscriptions.add(bot);
      heard.push(bot);
      return () => {
        heard.splice(heard.indexOf(bot), 1);
        meters?.subscriptions.remove(bot);
      };
    },
  };
}

/** Gives nothing for the provider that stands in while there is no SDK. */
function install(provider: MeterProvider, settings: MetricSettings): Meters | undefined {
  const meter = provider.getMeter(SCOPE);
  if (meter === createNoopMeter()) return undefined;
  ensureInstanceId(provider);
  const byPrefix = installed.get(provider) ?? new Map<string, Meters>();
  const meters = byPrefix.get(settings.prefix) ?? new Meters(meter, settings);
  installed.set(provider, byPrefix.set(settings.prefix, meters));
  return meters;
}
