import { expect, onTestFinished, test, vi } from "vitest";
import { limits } from "../../src/util/limits.js";
import { ThrownMap } from "../../src/util/thrown-map.js";

test("an object is known by its identity for good, and a primitive by its value for a moment", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const map = new ThrownMap();
  const thrown = [new Error("boom"), "boom", undefined, Number.NaN];
  for (const [index, one] of thrown.entries()) map.set(one, index);

  expect([...thrown, new Error("boom")].map((one) => map.get(one))).toEqual([0, 1, 2, 3, undefined]);
  vi.advanceTimersByTime(limits.primitiveLifetime);
  expect(thrown.map((one) => map.get(one))).toEqual([0, undefined, undefined, undefined]);
});

test("only so many primitives are kept", () => {
  const map = new ThrownMap(Infinity);
  for (let index = 0; index <= limits.thrownPrimitives; index++) map.set(index, true);
  expect([map.get(0), map.get(1)]).toEqual([undefined, true]);
});
