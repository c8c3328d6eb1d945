import { type Rule, rules } from "../../options/check.js";

/**
 * The options of `history()`.
 *
 * @example
 * const options: HistoryOptions = { path: "/data/history", maxSize: "200MB", maxAge: "14d" };
 */
export interface HistoryOptions {
  /** The folder, from the working directory. Default `.gramscope`. */
  path?: string | undefined;
  /** For all files in the folder: bytes, or text such as `200MB` or `2GB`. Default 500 MB. */
  maxSize?: number | string | undefined;
  /** How long entries stay: milliseconds, or text such as `12h` or `14d`. Default 30 days. */
  maxAge?: number | string | undefined;
  /** Also keep each update, and the payloads and results of its calls. Default false. */
  includeContent?: boolean | undefined;
}

export const DEFAULT_PATH = ".gramscope";

const HOUR = 3_600_000;
const SIZE_UNITS = { kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 };
const AGE_UNITS = { h: HOUR, d: 24 * HOUR, w: 7 * 24 * HOUR };

export const bytesOf = (size: unknown): number => amountOf(size, SIZE_UNITS);
export const millisecondsOf = (age: unknown): number => amountOf(age, AGE_UNITS);

export const historyRules: Record<keyof HistoryOptions, Rule> = {
  path: { allowed: "the path of a folder", accepts: rules.text.accepts },
  maxSize: { allowed: 'a size of at least 5 MB, such as "200MB"', accepts: (size) => bytesOf(size) >= 5e6 },
  maxAge: {
    allowed: 'a time of at least an hour, such as "14d"',
    accepts: (age) => millisecondsOf(age) >= HOUR,
  },
  includeContent: rules.boolean,
};

/** NaN for what is no amount. Text needs its unit, since `30` may be meant as days. */
function amountOf(value: unknown, units: Record<string, number>): number {
  if (typeof value === "number") return Number.isFinite(value) ? Math.floor(value) : Number.NaN;
  const [, amount, unit = ""] =
    (typeof value === "string" && /^(\d+(?:\.\d+)?) ?([a-z]+)$/i.exec(value)) || [];
  return Math.floor(Number(amount) * (units[unit.toLowerCase()] ?? Number.NaN));
}
