/** Epoch ms, a date, or text as people type it: `2h`, `yesterday`, `03:00`, `2026-12-24 18:00`. */
export type Time = number | Date | string;

export const TIME_EXAMPLES = 'a time such as "2h", "7d", "yesterday", "03:00" or "2026-12-24 18:00"';

const UNITS: [RegExp, number][] = [
  [/^(?:s|secs?|seconds?)$/, 1000],
  [/^(?:m|mins?|minutes?)$/, 60_000],
  [/^(?:h|hrs?|hours?)$/, 3_600_000],
  [/^(?:d|days?)$/, 86_400_000],
  [/^(?:w|weeks?)$/, 7 * 86_400_000],
];
const AGO = /^(\d+(?:\.\d+)?) ?([a-z]+)(?: ago)?$/;
const DAY_AND_CLOCK =
  /^(today|yesterday|\d{4}-\d\d-\d\d)?[ t]?(?:(\d\d?)(?::(\d\d)(?::(\d\d))?)? ?(am|pm)?)?$/;
const WITH_ZONE = /^\d{4}-\d\d-\d\d[ t][\d:.]+(?:z|[+-]\d\d:?\d\d)$/;

/** Epoch ms, or NaN. Days and clocks are local. A day alone stands for its start, or at the `end` of a range for its end. */
export function timeOf(time: unknown, edge: "start" | "end", now = Date.now()): number {
  if (typeof time !== "string")
    return typeof time === "number" || time instanceof Date ? Number(time) : Number.NaN;
  const text = time.trim().toLowerCase().replace(/\s+/g, " ");
  if (text === "now") return now;
  // As `--json` prints them.
  if (/^\d{13}$/.test(text)) return Number(text);
  if (WITH_ZONE.test(text)) return Date.parse(text.toUpperCase().replace(" ", "T"));
  const [, amount, unit = ""] = AGO.exec(text) ?? [];
  const length = UNITS.find(([names]) => names.test(unit))?.[1];
  return length === undefined ? onCalendar(text, edge, now) : now - Number(amount) * length;
}

function onCalendar(text: string, edge: "start" | "end", now: number): number {
  const [, day, hour, minute, second = "0", half] = DAY_AND_CLOCK.exec(text) ?? [];
  const date = midnightOf(day, now);
  if (hour === undefined) {
    if (day === undefined) return Number.NaN;
    return edge === "start" ? date.getTime() : date.setDate(date.getDate() + 1) - 1;
  }
  // A bare number may be meant as hours ago, or as o'clock.
  const isClock = half ? Number(hour) >= 1 && Number(hour) <= 12 : minute !== undefined && Number(hour) < 24;
  if (!isClock || Number(minute) > 59 || Number(second) > 59) return Number.NaN;
  const hours = half ? (Number(hour) % 12) + (half === "pm" ? 12 : 0) : Number(hour);
  date.setHours(hours, Number(minute ?? 0), Number(second));
  // At nine in the morning, "since 23:00" is last night.
  if (day === undefined && edge === "start" && date.getTime() > now) date.setDate(date.getDate() - 1);
  return date.getTime();
}

function midnightOf(day: string | undefined, now: number): Date {
  const today = new Date(now);
  if (day === undefined || !/^\d/.test(day))
    return new Date(today.getFullYear(), today.getMonth(), today.getDate() - (day === "yesterday" ? 1 : 0));
  const [year = 0, month = 0, date] = day.split("-").map(Number);
  const midnight = new Date(year, month - 1, date);
  return midnight.getMonth() === month - 1 ? midnight : new Date(Number.NaN);
}
