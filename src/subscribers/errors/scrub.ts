import { redactError } from "../../redaction/redact-error.js";
import { redact } from "../../redaction/secrets.js";
import { isError } from "../../redaction/thrown.js";
import { isObject, read } from "../../util/values.js";

const MASK = "[REDACTED]";
const MAX_DEPTH = 24;

// An object is copied once for each path to it, and paths can double at every level. Repeats have a
// small budget of their own, so that they cannot crowd out the rest, and a large batch of spans stays whole.
const MAX_VALUES = 1_000_000;
const MAX_REPEATED_VALUES = 50_000;

/** The state of one copy. */
interface Walk {
  readonly ancestors: object[];
  readonly seen: Set<object>;
  values: number;
  repeatedValues: number;
}

/** Masked by name, because another process may have registered the webhook and its secret. */
const SECRET_HEADER = /telegram.bot.api.secret.token/i;

// Trackers cut long source lines, which can leave too little of a token for `redact` to know it.
const SHORTEST_CUT_LINE = 140;
const TOKEN_CUT_SHORT = /(?<=\d{5}:)[\w-]{4,29}(?=(?: \{snip\})?$)/;

/** A copy of `value` as plain data, with secrets masked in every key and string. */
export function scrub<T>(value: T): T {
  return copyOf(value, { ancestors: [], seen: new Set(), values: 0, repeatedValues: 0 }) as T;
}

/** Scrubs some fields of an object that a tracker goes on using. */
export function scrubFields<T extends object>(target: T, keys: readonly (keyof T)[]): void {
  for (const key of keys) if (target[key] !== undefined) target[key] = scrub(target[key]);
}

/** Removes whichever of `keys` holds the body of a webhook request, parsed or not. */
export function dropUpdateBody(holder: unknown, ...keys: string[]): void {
  if (!isObject(holder)) return;
  for (const key of keys) {
    const body = holder[key];
    // Sentry wraps the value of a span's attribute.
    const content = read(body, "value") ?? body;
    const isUpdate =
      typeof content === "string" ? content.includes("update_id") : read(content, "update_id") !== undefined;
    if (isUpdate) delete holder[key];
  }
}

function copyOf(value: unknown, walk: Walk): unknown {
  if (typeof value === "string") return scrubText(value);
  if (typeof value === "function") return undefined;
  if (typeof value === "bigint" || typeof value === "symbol") return scrubText(value.toString());
  if (!isObject(value) || value instanceof Date) return value;
  const { ancestors } = walk;
  if (ancestors.includes(value)) return "[Circular]";
  if (ancestors.length >= MAX_DEPTH) return "[Too deep]";
  if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;

  ancestors.push(value);
  try {
    return afford(value, walk) ? copyOfObject(value, walk) : "[Too large]";
  } catch {
    return "[Unreadable]";
  } finally {
    ancestors.pop();
  }
}

/** Charges the object and its fields to the budgets. False once the one that it needs is spent. */
function afford(value: object, walk: Walk): boolean {
  const isRepeat = walk.seen.has(value);
  if (walk.values >= MAX_VALUES || (isRepeat && walk.repeatedValues >= MAX_REPEATED_VALUES)) return false;
  const size = 1 + (Array.isArray(value) ? value : Object.keys(value)).length;
  walk.seen.add(value);
  walk.values += size;
  if (isRepeat) walk.repeatedValues += size;
  return true;
}

function copyOfObject(value: Record<PropertyKey, unknown>, walk: Walk): unknown {
  if (isError(value)) {
    const { name, message, stack } = redactError(value);
    return { name, message, stack };
  }
  if (typeof value.toJSON === "function") return copyOf(value.toJSON(), walk);
  if (Array.isArray(value)) return value.map((item) => copyOf(item, walk));
  return Object.fromEntries(
    Object.keys(value).map((key) => {
      const copy = copyOf(read(value, key), walk);
      return [redact(key), SECRET_HEADER.test(key) ? masked(copy) : copy];
    }),
  );
}

/** Keeps the shape of a typed attribute, which Sentry would otherwise refuse. */
function masked(value: unknown): unknown {
  return isObject(value) && "type" in value ? { type: "string", value: MASK } : MASK;
}

function scrubText(text: string): string {
  const clean = redact(text);
  return text.length < SHORTEST_CUT_LINE ? clean : clean.replace(TOKEN_CUT_SHORT, MASK);
}
