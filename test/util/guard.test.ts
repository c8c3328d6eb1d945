import { beforeEach, expect, test, vi } from "vitest";
import { guarded, onFault, safely } from "../../src/util/guard.js";
import { patch, patchAccess, patchValue } from "../../src/util/patch.js";

const faults = [];
onFault((error) => faults.push(error));
beforeEach(() => void faults.splice(0));

const ours = new Error("ours");
const theirs = new Error("theirs");
const throwing = (error) => () => {
  throw error;
};

test.each([
  ["before", (_original) => throwing(ours)],
  [
    "after",
    (original) =>
      function (...args) {
        original.apply(this, args);
        throw ours;
      },
  ],
])("a fault %s the original's call gives its result, from one call", (_, replace) => {
  const original = vi.fn(function (number) {
    return this.base + number;
  });
  expect(guarded(original, replace).call({ base: 1 }, 2)).toBe(3);
  expect(original).toHaveBeenCalledOnce();
  expect(faults).toEqual([ours]);
});

test("the original's own error is no fault, and wins over one", () => {
  const original = vi.fn(throwing(theirs));
  expect(guarded(original, (call) => () => call())).toThrow(theirs);
  expect(faults).toEqual([]);

  const masking = (call) => () => {
    expect(call).toThrow(theirs);
    throw ours;
  };
  expect(guarded(original, masking)).toThrow(theirs);
  expect(original).toHaveBeenCalledTimes(2);
  expect(faults).toEqual([ours]);
});

test("a call within a call keeps its own outcome", () => {
  const countDown = guarded(
    (number) => (number === 0 ? "end" : `${number} ${countDown(number - 1)}`),
    (original) => (number) => (number === 1 ? throwing(ours)() : original(number)),
  );
  expect(countDown(2)).toBe("2 1 end");
});

test("work that fails takes back its own patches, and not those of finished work within it", () => {
  class Bot {
    start() {}
  }
  const bot = Object.assign(new Bot(), { stop() {}, client: {} });
  const before = Object.getOwnPropertyDescriptors(bot);
  const kept = { value: 1 };
  safely(() => {
    patch(bot, "start", (_start) => () => {});
    patch(bot, "stop", (_stop) => () => {});
    patchAccess(bot, "client", {});
    safely(() => patchValue(kept, "value", 2));
    throw ours;
  });
  expect(Object.getOwnPropertyDescriptors(bot)).toEqual(before);
  expect(kept.value).toBe(2);
  expect(faults).toEqual([ours]);
});

test("a method that is missing stays so", () => {
  const bot = {};
  patch(bot, "launch", (launch) => launch);
  expect("launch" in bot).toBe(false);
});
