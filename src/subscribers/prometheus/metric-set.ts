import type { Counter, Gauge, Histogram, Metric } from "prom-client";
import { bots, nearestTraced } from "../../core/public.js";
import { nextTurn } from "../../util/host/timers.js";
import { VERSION } from "../../util/version.js";
import type { Definition, Labels, Series } from "../shared/metrics/definition.js";
import { GAUGES, type GaugeDefinition, type Reading, samplesOf } from "../shared/metrics/gauges.js";
import { type Backend, Recorder } from "../shared/metrics/recorder.js";
import type { Subscriptions } from "../shared/metrics/subscriptions.js";
import { METRICS } from "../shared/metrics/table.js";
import { client } from "./client.js";
import { boundCounter, boundHistogram } from "./fast-series.js";
import type { Settings } from "./options.js";

const SAMPLED = 1;

/** The table's metrics as the client's objects, in no registry yet. */
export class MetricSet implements Backend {
  /** Absent in one that 0.2 has made. */
  readonly version: string | undefined = VERSION;
  readonly settings: Settings;
  readonly recorder: Recorder;
  /** Gauges come first: reading them makes the series of a bot that has had no event yet. */
  readonly all: readonly Metric[];
  readonly #metrics: Map<Definition, Counter | Histogram>;
  readonly #subscriptions: Subscriptions;
  #readings: readonly Reading[] | undefined;
  #lastTurn: Promise<void> | undefined;

  constructor(settings: Settings, subscriptions: Subscriptions) {
    this.settings = settings;
    this.recorder = new Recorder(this, settings.detail);
    this.#subscriptions = subscriptions;
    this.#metrics = new Map(METRICS.map((definition) => [definition, this.#create(definition)]));
    this.all = [...GAUGES.map((definition) => this.#createGauge(definition)), ...this.#metrics.values()];
  }

  open(definition: Definition, labels: Labels): Series {
    const metric = this.#metrics.get(definition);
    if (definition.buckets) return this.#openHistogram(metric as Histogram, labels);
    (metric as Counter).inc(labels, 0);
    return { add: boundCounter(metric as Counter, labels) };
  }

  remove(definition: Definition, labels: Labels): void {
    this.#metrics.get(definition)?.remove(labels);
  }

  #openHistogram(metric: Histogram, labels: Labels): Series {
    metric.zero(labels);
    const observe = boundHistogram(metric, labels);
    if (!this.settings.exemplars) return { add: observe };
    return {
      add(value, event) {
        const { traceId, spanId, traceFlags = 0 } = (event && nearestTraced(event)) ?? {};
        // A trace that was not sampled is in no store.
        if (!traceId || !spanId || !(traceFlags & SAMPLED)) observe(value);
        else metric.observe({ labels, value, exemplarLabels: { trace_id: traceId, span_id: spanId } });
      },
    };
  }

  #config({ name, help, labels = [] }: Definition | GaugeDefinition) {
    return { name: this.settings.prefix + name, help, labelNames: ["bot", ...labels], registers: [] };
  }

  #create(definition: Definition): Counter | Histogram {
    const { buckets, exemplars, detail } = this.settings;
    const config = {
      ...this.#config(definition),
      ...(detail === "fleet" && { collect: () => this.#ownTurn() }),
    };
    if (!definition.buckets) return new client.Counter(config);
    // A copy of the buckets, because the client freezes them.
    return new client.Histogram({
      ...config,
      buckets: [...buckets[definition.buckets]],
      enableExemplars: exemplars,
    });
  }

  #createGauge(definition: GaugeDefinition): Gauge {
    const { detail } = this.settings;
    const gauge = new client.Gauge({
      ...this.#config(definition),
      aggregator: definition.aggregator,
      collect: () => {
        const readings = this.#read();
        const fill = (): void => {
          gauge.reset();
          for (const [labels, value] of samplesOf(definition, readings, detail)) gauge.set(labels, value);
        };
        return detail === "fleet" ? this.#ownTurn().then(fill) : fill();
      },
    });
    return gauge;
  }

  /** A registry asks all its gauges in one go, so one reading of the bots serves them all. */
  #read(): readonly Reading[] {
    if (this.#readings === undefined) {
      // The subscriptions may be those of 0.2, whose list of bots lacks the newer fields.
      const heard = new Set(this.#subscriptions.heardBots().map(({ bot }) => bot));
      this.#readings = this.recorder.read(bots().filter(({ bot }) => heard.has(bot)));
      queueMicrotask(() => {
        this.#readings = undefined;
      });
    }
    return this.#readings;
  }

  /**
   * The client writes a metric out as soon as its `collect` resolves. Giving each a turn of the event
   * loop to itself lets the bots work in the midst of a large scrape.
   */
  #ownTurn(): Promise<void> {
    this.#lastTurn = this.#lastTurn?.then(nextTurn) ?? nextTurn();
    return this.#lastTurn;
  }
}
