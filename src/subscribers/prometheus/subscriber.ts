import type { Subscriber } from "../../core/public.js";
import { metricListeners } from "../shared/metrics/recorder.js";
import { registryOf } from "./client.js";
import { install, settingsIn } from "./installation.js";
import { type PrometheusOptions, settingsOf } from "./options.js";

/**
 * Makes the subscriber that keeps Prometheus metrics. Setting it up twice on one registry is harmless.
 *
 * @example
 * subscribe(prometheus());
 * await serveMetrics({ port: 9464 });
 */
export function prometheus(options: PrometheusOptions = {}): Subscriber {
  const settings = settingsOf(options);
  const registry = registryOf(options);
  const installation = install(registry, settings);
  const { subscriptions } = installation;

  return {
    ...metricListeners((kind, event) => {
      if (!subscriptions.take(kind, event)) return;
      installation.metricSet.recorder.record(kind, event);
      installation.additions?.recorder.record(kind, event);
    }),
    name: "prometheus",
    asyncContext: false,
    showsWarnings: false,
    attach({ bot }) {
      // The registry may have been cleared since this subscriber was made.
      install(registry, settingsIn(installation, settings));
      subscriptions.add(bot);
      return () => subscriptions.remove(bot);
    },
  };
}
