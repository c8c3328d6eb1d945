export { type OtelLogsOptions, otelLogs } from "./logs.js";
export { type OtelMetricsOptions, otelMetrics } from "./metrics.js";
export { type RedactingSpanProcessor, redactSpans } from "./redaction.js";
export { type Sdk, startSdk } from "./sdk.js";
export { type OpenTelemetryOptions, opentelemetry } from "./subscriber.js";
