import { maskedCopy } from "../../redaction/masked-copy.js";
import { MASK, redact } from "../../redaction/secrets.js";
import { limits } from "../../util/limits.js";
import { isObject, read } from "../../util/values.js";

// Trackers cut long source lines, which can leave too little of a token for `redact` to know it.
const SHORTEST_CUT_LINE = 140;
const TOKEN_CUT_SHORT = /(?<=\d{5}:)[\w-]{4,29}(?=(?: \{snip\})?$)/;

/** A copy of `value` as plain data, with secrets masked in every key and string. */
export function scrub<T>(value: T): T {
  return maskedCopy(value, { depth: limits.reportDepth, maskText: scrubText }) as T;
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

function scrubText(text: string): string {
  const clean = redact(text);
  return text.length < SHORTEST_CUT_LINE ? clean : clean.replace(TOKEN_CUT_SHORT, MASK);
}
