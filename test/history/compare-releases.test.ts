import { expect, test } from "vitest";
import { compareReleases } from "../../src/history/compare-releases.js";

const release = (failures, updates, p95 = 100) => ({
  failures,
  updates,
  failureShare: failures / updates,
  firstReply: { p95 },
});

test.each([
  [0, 99, 50, 1000, undefined],
  [1, 200, 4, 200, "same"],
  [0, 500, 0, 500, "same"],
  [2, 1000, 30, 1000, "worse"],
  [30, 1000, 2, 1000, "better"],
])("from %i failures in %i to %i in %i is %s", (a, ofA, b, ofB, change) => {
  expect(compareReleases(release(b, ofB), release(a, ofA)).failures).toBe(change);
});

test.each([
  [10, 150, "same"],
  [1000, 1400, "same"],
  [300, 900, "worse"],
  [900, 300, "better"],
])("from a p95 of %i ms to %i ms is %s", (before, after, change) => {
  expect(compareReleases(release(0, 100, after), release(0, 100, before)).firstReply).toBe(change);
});
