import { expect, onTestFinished, test, vi } from "vitest";
import { MemoryStore } from "../../src/history/stores/memory/index.js";
import { addTiming, noTimings, timesOf } from "../../src/history/timings.js";
import { charts } from "../../src/subscribers/inspector/views/charts.js";
import { aRollup } from "./entries.js";

test("percentiles are within a fifth of the truth, and exact for one value", () => {
  const [many, one] = [noTimings(), noTimings()];
  for (let ms = 1; ms <= 1000; ms++) addTiming(many, ms);
  addTiming(one, 42);
  const { p50, p95, ...exact } = timesOf(many);
  expect(exact).toEqual({ max: 1000, total: 500_500 });
  expect(Math.abs(p50 / 500 - 1)).toBeLessThan(0.2);
  expect(Math.abs(p95 / 950 - 1)).toBeLessThan(0.2);
  expect(timesOf(one)).toEqual({ p50: 42, p95: 42, max: 42, total: 42 });
});

test("the charts hold the last hour, and nothing older", async () => {
  vi.useFakeTimers({ now: Date.UTC(2030, 0, 1) });
  onTestFinished(() => void vi.useRealTimers());
  const since = Date.now();
  const history = new MemoryStore({ maxBytes: 2_000_000, slowAfter: 1000 });
  for (let minute = 0; minute < 90; minute++) {
    vi.advanceTimersByTime(60_000);
    await history.append({ entries: [], rollups: [aRollup("update", "", { count: minute })] });
  }
  const updatesIn = async (query) => (await charts({ history, since }, new URLSearchParams(query))).updates;
  expect(await updatesIn("")).toEqual(Array.from({ length: 60 }, (_, index) => 30 + index));
  expect((await updatesIn("range=5")).filter(Boolean)).toEqual([85, 86, 87, 88, 89]);
});
