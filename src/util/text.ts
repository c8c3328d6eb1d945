/**
 * The same text in memory of its own, for keeping. In V8 a slice of a string, or a match in it, keeps the
 * whole string alive, and nothing tells it from any other. Joining two parts writes a new one.
 */
export function ownCopy(text: string): string {
  return [text.slice(0, 1), text.slice(1)].join("");
}

/** A copy of `text` in at most `length` UTF-16 units, the ellipsis included. It splits no character. */
export function cut(text: string, length: number): string {
  if (text.length <= length) return ownCopy(text);
  return ownCopy(`${text.slice(0, Math.max(0, length - 1)).replace(/[\ud800-\udbff]$/, "")}…`);
}

const encoder = new TextEncoder();
const ELLIPSIS_BYTES = 3;

/** A copy of `text` in at most `bytes` of UTF-8, the ellipsis included. */
export function cutBytes(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return ownCopy(text);
  const { read } = encoder.encodeInto(text, new Uint8Array(bytes - ELLIPSIS_BYTES));
  return ownCopy(`${text.slice(0, read)}…`);
}

// Controls, line separators, lone surrogates and the marks that reorder text.
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** Escapes whatever could start a new line or drive a terminal. The escapes are valid in JSON too. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (char) => SHORT_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A variable's value without the spaces and quotes round it. Docker's env files pass quotes on. */
export function unquote(value: string): string {
  return value
    .trim()
    .replace(/^(["'])(.*)\1$/s, "$2")
    .trim();
}

/** A stretch of time as a person would say it: `40 s`, `12 min`, `5 h`, `3 days`. */
export function describeSpan(milliseconds: number): string {
  const seconds = Math.max(1, Math.round(milliseconds / 1000));
  if (seconds < 90) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 90) return `${minutes} min`;
  const hours = Math.round(minutes / 60);
  return hours < 48 ? `${hours} h` : `${Math.round(hours / 24)} days`;
}

/** `1 user`, `1,200 users`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
