import { common } from "../../util/shared.js";

/** As the standard variables spell them. */
export const SIGNALS = ["TRACES", "METRICS", "LOGS"] as const;
export type Signal = (typeof SIGNALS)[number];

const demand = common("otelSignals", () => ({
  wanted: new Set<Signal>(["TRACES"]),
  listeners: new Set<() => void>(),
}));

/** Has `startSdk()` export a signal that a subscriber makes, whichever of the two comes first. */
export function wantSignal(signal: Signal): void {
  demand.wanted.add(signal);
  for (const listener of demand.listeners) listener();
}

/** Calls `listener` after each `wantSignal`, until the returned function is called. */
export function onWanted(listener: () => void): () => void {
  demand.listeners.add(listener);
  return () => void demand.listeners.delete(listener);
}

/** Whether a subscriber or the standard variables ask for a signal, and the variables allow it. */
export function isAskedFor(signal: Signal): boolean {
  const named = variable(`OTEL_${signal}_EXPORTER`) || variable(`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`);
  return (demand.wanted.has(signal) || named !== "") && !isTurnedOff(signal);
}

export function isTurnedOff(signal: Signal): boolean {
  const exporters = variable(`OTEL_${signal}_EXPORTER`).split(/\s*,\s*/);
  return exporters.includes("none") || variable("OTEL_SDK_DISABLED").toLowerCase() === "true";
}

export function variable(name: string): string {
  return process.env[name]?.trim() ?? "";
}
