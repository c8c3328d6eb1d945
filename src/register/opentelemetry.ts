import type { Subscriber } from "../core/public.js";
import type * as OpenTelemetry from "../subscribers/opentelemetry/index.js";
import { isAskedFor, SIGNALS, wantSignal } from "../subscribers/opentelemetry/signals.js";
import { warnPreload } from "./warn.js";

/** Traces, and the other signals that the standard variables ask for. `otlp` asks for all that they allow. */
export function openTelemetryBackend(
  { opentelemetry, otelLogs, otelMetrics, startSdk }: typeof OpenTelemetry,
  name: "opentelemetry" | "otlp",
): { subscriber: Subscriber[]; onStart(): void } {
  if (name === "otlp") for (const signal of SIGNALS) wantSignal(signal);
  const subscriber = [opentelemetry()];
  if (isAskedFor("METRICS")) subscriber.push(otelMetrics());
  if (isAskedFor("LOGS")) subscriber.push(otelLogs());
  const onFailure = (error: unknown): void =>
    warnPreload("the app has no OpenTelemetry SDK, and none could be started.", error);
  return { subscriber, onStart: () => void startSdk().catch(onFailure) };
}
