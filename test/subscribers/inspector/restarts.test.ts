import { expect, test } from "vitest";
import { lastRestart } from "../../../src/subscribers/inspector/views/restart.js";

const run = (started: number, ended?: number, bot = "shop") => ({ started, ended, bots: [bot] });

test.each([
  ["a first start", [run(10)], 0],
  ["a second replica", [run(10), run(50)], 0],
  ["a second replica beside one that had restarted", [run(1, 9), run(10), run(50)], 10],
  ["a second replica after a deployment that overlapped", [run(1, 12), run(10), run(50)], 10],
  ["a start after a death", [run(1, 9), run(10)], 10],
  ["a deployment that overlaps", [run(1, 12), run(10)], 10],
  ["one of two replicas that comes back", [run(1, 49), run(2), run(50)], 50],
  ["another bot's start", [run(1, 9), run(10, undefined, "desk")], 0],
  ["a death", [run(1, 9)], 0],
])("the last restart at %s", (_, runs, expected) => {
  expect(lastRestart(runs)).toBe(expected);
});
