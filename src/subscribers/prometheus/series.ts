import type { Counter, Histogram } from "prom-client";
import { nearestTraced, type SpanEvent } from "../../core/public.js";
import { limits } from "../../util/limits.js";
import { boundCounter, boundHistogram } from "./fast-series.js";

const SAMPLED = 1;

type Labels = Record<string, string>;

/** Adds to one counter series. The default amount is 1. */
export type Count = (amount?: number) => void;
/** Adds milliseconds to one histogram series. The trace of `event`, if any, becomes its exemplar. */
export type Time = (ms: number, event?: SpanEvent) => void;

/** Makes one bot's series, each at 0, and can take them all away again. */
export class SeriesFactory {
  readonly #bot: string;
  readonly #exemplars: boolean;
  readonly #made: [Counter | Histogram, Labels][] = [];

  constructor(bot: string, exemplars: boolean) {
    this.#bot = bot;
    this.#exemplars = exemplars;
  }

  counter(metric: Counter, own?: Labels): Count {
    const labels = this.#labels(metric, own);
    metric.inc(labels, 0);
    return boundCounter(metric, labels);
  }

  histogram(metric: Histogram, own?: Labels): Time {
    const labels = this.#labels(metric, own);
    metric.zero(labels);
    const observe = boundHistogram(metric, labels);
    if (!this.#exemplars) return (ms) => observe(ms / 1000);
    return (ms, event) => {
      const { traceId, spanId, traceFlags = 0 } = (event && nearestTraced(event)) ?? {};
      // A trace that was not sampled is in no store.
      if (!traceId || !spanId || !(traceFlags & SAMPLED)) observe(ms / 1000);
      else
        metric.observe({ labels, value: ms / 1000, exemplarLabels: { trace_id: traceId, span_id: spanId } });
    };
  }

  removeAll(): void {
    for (const [metric, labels] of this.#made.splice(0)) metric.remove(labels);
  }

  // The client keeps label objects by reference, so each series has one of its own that never changes.
  #labels(metric: Counter | Histogram, own: Labels | undefined): Labels {
    const labels = { bot: this.#bot, ...own };
    this.#made.push([metric, labels]);
    return labels;
  }
}

/** Makes what belongs to a key on first use, and then remembers it. */
export function cached<Key, Value>(
  make: (key: Key) => Value,
  seeds: readonly Key[] = [],
): (key: Key) => Value {
  const made = new Map(seeds.map((key) => [key, make(key)]));
  return (key) => {
    let value = made.get(key);
    if (value === undefined) {
      value = make(key);
      made.set(key, value);
    }
    return value;
  };
}

/** `cached` for the values of a label with no closed set. Those past the limit all become `other`. */
export function bounded<Value>(make: (name: string) => Value, onFull: () => void): (name: string) => Value {
  const made = new Map<string, Value>();
  const add = (name: string): Value => {
    const value = make(name);
    made.set(name, value);
    return value;
  };
  let full = false;
  return (name) => {
    const known = made.get(name);
    if (known !== undefined) return known;
    if (made.size < limits.labelValues) return add(name);
    if (!full) {
      full = true;
      onFull();
    }
    return made.get("other") ?? add("other");
  };
}
