import { hasMethods, read } from "../../util/values.js";

export interface ExportResult {
  code: number;
  error?: Error | undefined;
}

export const SUCCESS = 0;
export const FAILED = 1;

export interface Exporter<Batch = unknown> {
  export(batch: Batch, done: (result: ExportResult) => void): void;
  forceFlush?(): Promise<unknown>;
}

/** For a provider of traces, metrics and logs: the way to its processors or readers, and from each to its exporter. */
const WAYS = [
  [["_activeSpanProcessor", "_spanProcessors"], ["_exporter"]],
  [
    ["_sharedState", "metricCollectors"],
    ["_metricReader", "_exporter"],
  ],
  [["_sharedState", "activeProcessor", "processors"], ["_exporter"]],
] as const;

/** The exporters that a provider of the SDK pushes to. It has no public way to them, so others give none. */
export function exportersOf(provider: unknown): Exporter[] {
  return WAYS.flatMap(([toList, toExporter]) => {
    const list = toList.reduce<unknown>(read, provider);
    const found = Array.isArray(list) ? list.map((item) => toExporter.reduce<unknown>(read, item)) : [];
    return found.filter((exporter): exporter is Exporter => hasMethods(exporter, "export"));
  });
}
