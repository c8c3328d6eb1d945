import type { BatchObservableResult, Counter, Histogram, Meter } from "@opentelemetry/api";
import type { Definition, Labels, Series } from "../shared/metrics/definition.js";
import { GAUGES, type GaugeDefinition, type Reading, samplesOf } from "../shared/metrics/gauges.js";
import type { MetricSettings } from "../shared/metrics/options.js";
import { type Backend, Recorder } from "../shared/metrics/recorder.js";
import { Subscriptions } from "../shared/metrics/subscriptions.js";
import { METRICS } from "../shared/metrics/table.js";

/**
 * The table's metrics as the instruments of one meter. Each has its whole Prometheus name. The standard
 * translation adds no suffix that a name has already, so the names are the same with it and without.
 */
export class Meters implements Backend {
  readonly subscriptions = new Subscriptions();
  readonly recorder = new Recorder(this, "bot");
  readonly #instruments = new Map<Definition, Counter | Histogram>();

  constructor(meter: Meter, { prefix, buckets }: MetricSettings) {
    for (const metric of METRICS) {
      const name = prefix + metric.name;
      const advice = metric.buckets && { explicitBucketBoundaries: [...buckets[metric.buckets]] };
      const instrument = advice
        ? meter.createHistogram(name, { ...optionsOf(metric), advice })
        : meter.createCounter(name, optionsOf(metric));
      this.#instruments.set(metric, instrument);
    }

    const gauges = GAUGES.map((definition) => observedGauge(meter, prefix, definition));
    meter.addBatchObservableCallback(
      (result) => {
        const readings = this.recorder.read(this.subscriptions.heardBots());
        for (const { observe } of gauges) observe(result, readings);
      },
      gauges.map(({ instrument }) => instrument),
    );
  }

  open(metric: Definition, labels: Labels): Series {
    const instrument = this.#instruments.get(metric) as Counter | Histogram;
    // The API cannot make a histogram's series without observing something.
    if ("record" in instrument) return { add: (seconds) => instrument.record(seconds, labels) };
    instrument.add(0, labels);
    return { add: (amount) => instrument.add(amount, labels) };
  }
}

function optionsOf({ name, help }: Definition | GaugeDefinition): { description: string; unit: string } {
  return { description: help, unit: /_seconds(?:_total)?$/.test(name) ? "s" : "" };
}

function observedGauge(meter: Meter, prefix: string, definition: GaugeDefinition) {
  const instrument = meter.createObservableGauge(prefix + definition.name, optionsOf(definition));
  let raised = new Map<string, Labels>();

  function observe(result: BatchObservableResult, readings: readonly Reading[]): void {
    const samples = samplesOf(definition, readings, "bot");
    for (const [labels, value] of samples) result.observe(instrument, value, labels);
    if (definition.labels === undefined) return;
    // The SDK repeats the last value of a series that has ended, so a bot that is gone would stay `ready`.
    const ended = raised;
    raised = new Map(samples.flatMap(([labels, value]) => (value ? [[JSON.stringify(labels), labels]] : [])));
    for (const [key, labels] of ended) if (!raised.has(key)) result.observe(instrument, 0, labels);
  }
  return { instrument, observe };
}
