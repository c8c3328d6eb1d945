import { redact } from "../redaction/secrets.js";
import { MAX_DELAY } from "../util/host/timers.js";
import { limits } from "../util/limits.js";
import { cut, printable } from "../util/text.js";

/** What one option may be. */
export interface Rule {
  /** Completes "must be …". */
  readonly allowed: string;
  readonly required?: boolean;
  /** Keeps a wrong value out of the error message. */
  readonly secret?: boolean;
  accepts(value: unknown): boolean;
}

export const rules = {
  boolean: { allowed: "true or false", accepts: (value) => typeof value === "boolean" },
  function: { allowed: "a function", accepts: (value) => typeof value === "function" },
  text: {
    allowed: "a non-empty string",
    accepts: (value) => typeof value === "string" && value.trim() !== "",
  },
  url: {
    allowed: "a URL that begins with http:// or https://",
    secret: true,
    accepts: (value) => typeof value === "string" && /^https?:\/\//i.test(value) && URL.canParse(value),
  },
  milliseconds: {
    allowed: `a number of milliseconds from 1 to ${MAX_DELAY}`,
    accepts: (value) => typeof value === "number" && value >= 1 && value <= MAX_DELAY,
  },
} as const satisfies Record<string, Rule>;

export function oneOf(...choices: readonly string[]): Rule {
  return {
    allowed: `one of ${choices.map((choice) => `"${choice}"`).join(", ")}`,
    accepts: (value) => choices.includes(value as string),
  };
}

/** Throws a TypeError that names the first unknown or wrong option of `caller`, and what is allowed. */
export function checkOptions<Options extends object>(
  caller: string,
  options: Options,
  table: Record<keyof Options, Rule>,
): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(`${caller}: the options must be an object, not ${describeValue(options)}.`);
  }
  const unknown = Object.keys(options).find((key) => !Object.hasOwn(table, key));
  if (unknown !== undefined) {
    const known = Object.keys(table).join(", ") || "none";
    throw new TypeError(`${caller}: unknown option ${describeValue(unknown)}. The options are: ${known}.`);
  }
  for (const [key, rule] of Object.entries<Rule>(table)) {
    const value = options[key as keyof Options];
    if (value === undefined ? rule.required : !rule.accepts(value)) {
      const got = rule.secret ? "" : `, not ${describeValue(value)}`;
      throw new TypeError(`${caller}: "${key}" must be ${rule.allowed}${got}.`);
    }
  }
}

/** A short, safe account of a wrong value, for an error message. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return `"${printable(cut(redact(value), limits.quotedOption))}"`;
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) return "an array";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}
