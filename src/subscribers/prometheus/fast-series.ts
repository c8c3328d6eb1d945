import type { Counter, Histogram } from "prom-client";
import { isObject, read } from "../../util/values.js";
import type { Labels } from "../shared/metrics/definition.js";

// prom-client validates and hashes a series' labels on every call, which was a third of what metrics
// cost, and has no public way to bind them once. So these write to the series' own record in its private
// table. Where there is none such, as in its successor or after a reset, they go the public way.

interface CounterCell {
  value: number;
}

interface HistogramCell {
  sum: number;
  count: number;
  /** Not cumulative. By upper bound. */
  bucketValues: Record<string, number>;
}

export function boundCounter(metric: Counter, labels: Labels): (amount: number) => void {
  const cellNow = cellFinder<CounterCell>(metric, labels, ["value"]);
  return (amount) => {
    const cell = cellNow();
    if (cell) cell.value += amount;
    else metric.inc(labels, amount);
  };
}

export function boundHistogram(metric: Histogram, labels: Labels): (seconds: number) => void {
  const child = metric.labels(labels);
  const bounds = read(metric, "upperBounds");
  if (!Array.isArray(bounds)) return (seconds) => child.observe(seconds);
  const buckets = bounds.map((bound: number) => ({ bound, key: String(bound) }));
  const cellNow = cellFinder<HistogramCell>(metric, labels, ["sum", "count", "bucketValues"]);

  return (seconds) => {
    const cell = cellNow();
    if (cell === undefined || !Number.isFinite(seconds)) return child.observe(seconds);
    cell.sum += seconds;
    cell.count++;
    const key = buckets.find(({ bound }) => seconds <= bound)?.key;
    if (key !== undefined) (cell.bucketValues[key] as number)++;
  };
}

/** Looks at first use, and again when a reset has replaced the table. */
function cellFinder<Cell>(metric: object, labels: Labels, fields: string[]): () => Cell | undefined {
  const isOurs = (cell: unknown): boolean =>
    isObject(cell) && cell.labels === labels && fields.every((field) => field in cell);
  let table: object | undefined;
  let cell: Cell | undefined;
  return () => {
    const { hashMap } = metric as { hashMap?: Record<string, Cell> };
    if (hashMap !== table) {
      table = hashMap;
      const found = hashMap?.[keyOf(labels)];
      cell = isOurs(found) ? found : undefined;
    }
    return cell;
  };
}

/** As prom-client 15.1 keys its table. A search instead would cost each new bot the series of all the others. */
function keyOf(labels: Labels): string {
  const pairs = Object.keys(labels)
    .sort()
    .map((name) => `${name}:${labels[name]},`);
  return pairs.join("");
}
