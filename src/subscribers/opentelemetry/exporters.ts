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

/** A batch processor or a periodic reader, which sends on its own timers. */
export interface Sender {
  readonly _exporter: Exporter;
}

/** For a provider of traces, metrics and logs: the way to its processors or readers, and from each to its sender. */
const WAYS = [
  [["_activeSpanProcessor", "_spanProcessors"], []],
  [["_sharedState", "metricCollectors"], ["_metricReader"]],
  [["_sharedState", "activeProcessor", "processors"], []],
] as const;

/** What pushes the data of a provider of the SDK. It has no public way to them, so others give none. */
export function sendersOf(provider: unknown): Sender[] {
  return WAYS.flatMap(([toList, toSender]) => {
    const list = toList.reduce<unknown>(read, provider);
    const found = Array.isArray(list) ? list.map((item) => [...toSender].reduce<unknown>(read, item)) : [];
    return found.filter((sender): sender is Sender => hasMethods(read(sender, "_exporter"), "export"));
  });
}

export function exportersOf(provider: unknown): Exporter[] {
  return sendersOf(provider).map((sender) => sender._exporter);
}
