const SHORTEST = 0.05;
/** Each bucket is a fifth wider than the last, so these reach half an hour. Both figures are stored. */
const GROWTH = 1.2;
const BUCKETS = 96;

/** Durations as a histogram that can be merged. A percentile is off by less than the width of one bucket. */
export interface Timings {
  count: number;
  total: number;
  min: number;
  max: number;
  /** The number of the first of `buckets`. Those outside them are empty. */
  lowest: number;
  buckets: number[];
}

/** All are absent where nothing was timed. */
export interface Times {
  p50?: number;
  p95?: number;
  max?: number;
  total?: number;
}

export function noTimings(): Timings {
  return { count: 0, total: 0, min: 0, max: 0, lowest: 0, buckets: [] };
}

export function addTiming(timings: Timings, duration: number): void {
  const bucket = Math.floor(Math.log(Math.max(duration / SHORTEST, 1)) / Math.log(GROWTH));
  fill(timings, Math.min(bucket, BUCKETS - 1), 1);
  widen(timings, 1, duration, duration, duration);
}

export function mergeTimings(into: Timings, other: Timings): void {
  if (other.count === 0) return;
  for (const [index, count] of other.buckets.entries()) fill(into, other.lowest + index, count);
  widen(into, other.count, other.total, other.min, other.max);
}

export function timesOf(timings: Timings): Times {
  if (timings.count === 0) return {};
  const { max, total } = timings;
  return { p50: percentile(timings, 0.5), p95: percentile(timings, 0.95), max, total };
}

function fill(timings: Timings, bucket: number, count: number): void {
  const { buckets } = timings;
  if (buckets.length === 0) timings.lowest = bucket;
  for (; timings.lowest > bucket; timings.lowest--) buckets.unshift(0);
  const index = bucket - timings.lowest;
  while (buckets.length <= index) buckets.push(0);
  buckets[index] = (buckets[index] ?? 0) + count;
}

function widen(timings: Timings, count: number, total: number, min: number, max: number): void {
  timings.min = timings.count === 0 ? min : Math.min(timings.min, min);
  timings.max = Math.max(timings.max, max);
  timings.count += count;
  timings.total += total;
}

function percentile({ count: all, min, max, lowest, buckets }: Timings, share: number): number {
  let rank = share * all;
  for (const [index, count] of buckets.entries()) {
    if (rank <= count)
      return Math.min(Math.max(SHORTEST * GROWTH ** (lowest + index + rank / count), min), max);
    rank -= count;
  }
  return max;
}
