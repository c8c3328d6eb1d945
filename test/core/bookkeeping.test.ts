import fc from "fast-check";
import { expect, test } from "vitest";
import { InFlight } from "../../src/core/bot/in-flight.js";
import { RecentIds } from "../../src/core/bot/recent-ids.js";
import { limits } from "../../src/util/limits.js";
import { privateField } from "../../src/util/private-field.js";

const SEED = { seed: 1 };

test("the oldest unfinished update is known, in whatever order updates end", () => {
  const property = fc.property(fc.array(fc.option(fc.nat())), (steps) => {
    const inFlight = new InFlight();
    const open = [];
    for (const [startedAt, ending] of steps.entries()) {
      if (ending === null || open.length === 0) {
        open.push({ startedAt, index: -1 }, { startedAt: startedAt + 0.5, index: -1 });
        for (const progress of open.slice(-2)) inFlight.add(progress);
      } else {
        inFlight.remove(open.splice(ending % open.length, 1)[0]);
      }
      expect([inFlight.count, inFlight.oldest, new Set(inFlight)]).toEqual([
        open.length,
        open[0],
        new Set(open),
      ]);
    }
  });
  fc.assert(property, SEED);
});

test("updates past the limit are only counted", () => {
  const inFlight = new InFlight();
  const all = Array.from({ length: limits.trackedUpdates + 2 }, (_, startedAt) => ({ startedAt, index: -1 }));
  for (const progress of all) inFlight.add(progress);
  inFlight.remove(all.at(-1));
  expect([inFlight.count, [...inFlight].length]).toEqual([limits.trackedUpdates + 1, limits.trackedUpdates]);
});

test("an id repeats if it is among the last distinct ones, in any order", () => {
  const property = fc.property(fc.array(fc.nat(9), { maxLength: 40 }), (ids) => {
    const recent = new RecentIds(4);
    const seen = [];
    for (const id of ids) {
      const repeats = seen.slice(-4).includes(id);
      expect(recent.repeats(id)).toBe(repeats);
      if (!repeats) seen.push(id);
    }
  });
  fc.assert(property, SEED);
});

test.each([{}, Object.freeze({}), new Proxy({}, {})])(
  "a private field leaves no trace on its owner: %$",
  (owner) => {
    const [first, second] = [privateField(), privateField()];
    first.set(owner, "replaced");
    first.set(owner, "kept");
    expect([first.get(owner), second.get(owner), first.get({}), first.get(null)]).toEqual([
      "kept",
      undefined,
      undefined,
      undefined,
    ]);
    expect(Reflect.ownKeys(owner)).toEqual([]);
  },
);
