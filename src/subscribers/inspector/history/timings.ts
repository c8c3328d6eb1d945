import type { Times } from "../protocol.js";

const SHORTEST = 0.05;
/** Each bucket is a fifth wider than the last, so these reach half an hour. */
const GROWTH = 1.2;
const BUCKETS = 96;

/** Durations in a fixed space. A percentile is off by less than the width of one bucket. */
export class Timings {
  readonly #buckets = new Uint32Array(BUCKETS);
  #count = 0;
  #total = 0;
  #min = Infinity;
  #max = 0;

  add(duration: number): void {
    const bucket = Math.floor(Math.log(Math.max(duration / SHORTEST, 1)) / Math.log(GROWTH));
    this.#fill(Math.min(bucket, BUCKETS - 1), 1);
    this.#widen(1, duration, duration, duration);
  }

  merge(other: Timings): void {
    for (let bucket = 0; bucket < BUCKETS; bucket++) this.#fill(bucket, other.#buckets[bucket] ?? 0);
    this.#widen(other.#count, other.#total, other.#min, other.#max);
  }

  times(): Times {
    if (this.#count === 0) return {};
    return { p50: this.#percentile(0.5), p95: this.#percentile(0.95), max: this.#max, total: this.#total };
  }

  #fill(bucket: number, count: number): void {
    this.#buckets[bucket] = (this.#buckets[bucket] ?? 0) + count;
  }

  #widen(count: number, total: number, min: number, max: number): void {
    this.#count += count;
    this.#total += total;
    this.#min = Math.min(this.#min, min);
    this.#max = Math.max(this.#max, max);
  }

  #percentile(share: number): number {
    let rank = share * this.#count;
    for (const [bucket, count] of this.#buckets.entries()) {
      if (rank <= count) {
        const estimate = SHORTEST * GROWTH ** (bucket + rank / count);
        return Math.min(Math.max(estimate, this.#min), this.#max);
      }
      rank -= count;
    }
    return this.#max;
  }
}
