import fc from "fast-check";
import { Counter, Histogram } from "prom-client";
import { expect, test, vi } from "vitest";
import { boundCounter, boundHistogram } from "../../../src/subscribers/prometheus/fast-series.js";

const config = { name: "x", help: "x", labelNames: ["bot"], registers: [] };
const buckets = [0.001, 0.5, 1, 60];

function metrics() {
  const labels = { bot: "shop" };
  const [counter, histogram] = [new Counter(config), new Histogram({ ...config, buckets })];
  for (const series of [{ bot: "other" }, labels]) {
    counter.inc(series, 0);
    histogram.zero(series);
  }
  return { labels, counter, histogram, read: () => Promise.all([counter.get(), histogram.get()]) };
}

test("a bound series reads the same as one written the public way, also after a reset", async () => {
  const step = fc.oneof(
    fc.constantFrom("reset", 0, ...buckets),
    fc.double({ min: 0, max: 100, noNaN: true }),
  );
  const property = fc.asyncProperty(fc.array(step), async (steps) => {
    const [ours, theirs] = [metrics(), metrics()];
    const [count, time] = [
      boundCounter(ours.counter, ours.labels),
      boundHistogram(ours.histogram, ours.labels),
    ];
    for (const value of steps) {
      if (value === "reset") {
        for (const metric of [ours.counter, ours.histogram, theirs.counter, theirs.histogram]) metric.reset();
        continue;
      }
      count(value);
      time(value);
      theirs.counter.inc(theirs.labels, value);
      theirs.histogram.observe(theirs.labels, value);
    }
    expect(await ours.read()).toEqual(await theirs.read());
  });
  await fc.assert(property, { seed: 1 });
});

test("with this version of prom-client, it takes the short way", () => {
  const { counter, labels } = metrics();
  const inc = vi.spyOn(counter, "inc");
  boundCounter(counter, labels)(1);
  expect(inc).not.toHaveBeenCalled();
});
