export type { Buckets } from "../shared/metrics/options.js";
export { type MetricsHandler, type MetricsHandlerOptions, metricsHandler } from "./handler.js";
export type { MetricsRegistry, PrometheusOptions } from "./options.js";
export { type MetricsServer, type ServeMetricsOptions, serveMetrics } from "./server.js";
export { prometheus } from "./subscriber.js";
