import { expect, test } from "vitest";
import { timeOf } from "../../../src/subscribers/history/reader/times.js";

const local = (day, hour = 0, minute = 0) => new Date(2026, 11, day, hour, minute).getTime();
const NOW = local(24, 9);

test.each([
  ["2h", local(24, 7)],
  ["90 minutes ago", local(24, 7, 30)],
  ["7d", NOW - 7 * 86_400_000],
  ["now", NOW],
  ["today", local(24)],
  [" Yesterday ", local(23)],
  ["yesterday 18:00", local(23, 18)],
  ["3am", local(24, 3)],
  ["12 am", local(24)],
  ["23:00", local(23, 23)],
  ["2026-12-20", local(20)],
  ["2026-12-24 18:00", local(24, 18)],
  ["2026-12-24T18:00:00+02:00", Date.UTC(2026, 11, 24, 16)],
  [String(NOW), NOW],
  [new Date(NOW), NOW],
])("a range that starts at %j", (text, time) => {
  expect(timeOf(text, "start", NOW)).toBe(time);
});

test("a range that ends with a day holds all of it", () => {
  expect(timeOf("yesterday", "end", NOW)).toBe(local(24) - 1);
  expect(timeOf("23:00", "end", NOW)).toBe(local(24, 23));
});

test.each(["", "3", "soon", "2 fortnights", "25:00", "13pm", "10:61", "2026-02-30", null])(
  "%j is no time",
  (text) => {
    expect(timeOf(text, "start", NOW)).toBeNaN();
  },
);
