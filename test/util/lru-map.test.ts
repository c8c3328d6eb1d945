import fc from "fast-check";
import { expect, test } from "vitest";
import { LruMap } from "../../src/util/lru-map.js";

test("it agrees with a plain list in order of last use, whatever is done to it", () => {
  const step = fc.tuple(fc.constantFrom("get", "peek", "set", "delete"), fc.nat(6), fc.nat());
  fc.assert(
    fc.property(fc.nat(4), fc.array(step, { size: "medium" }), (capacity, steps) => {
      const map = new LruMap(capacity);
      let list = [];
      for (const [action, key, value] of steps) {
        const entry = list.find(([other]) => other === key);
        const others = list.filter((other) => other !== entry);
        const result = map[action](key, value);
        if (action === "get" || action === "peek") expect(result).toBe(entry?.[1]);
        if (action === "get" && entry) list = [...others, entry];
        if (action === "set") list = [...others, [key, value]];
        if (action === "delete") list = others;
        if (list.length > capacity) list.shift();
        expect([...map]).toEqual(list);
        expect(map.size).toBe(list.length);
      }
    }),
    { seed: 1 },
  );
});

test("a loop that refreshes each entry sees each once", () => {
  const map = new LruMap(3);
  for (const key of "abc") map.set(key, key.toUpperCase());
  const seen = [];
  for (const [key] of map) seen.push(map.get(key));
  expect(seen).toEqual(["A", "B", "C"]);
  expect(map.values()).toEqual(seen);
});
