import { shared } from "../util/shared.js";

const MASK = "[REDACTED]";

// The half of any bot token after the colon, however the colon is escaped. Anchored on the colon
// rather than on the digits, so that a long run of digits cannot make the search quadratic.
const ANY_TOKEN = /(?<=\d{5})(:|%(?:25){0,3}3a|\\u003a|\\x3a|&#58;|&#x3a;)[\w-]{30,}/gi;

/** Shorter secrets are masked only as whole words, or they would eat ordinary text. */
const DISTINCTIVE_LENGTH = 8;

/** So much of the start of a token gives it away. A multiple of 3, for base64. */
const HEAD_LENGTH = 9;

const known = shared("secrets", () => new Map<string, { pattern: RegExp; holders: number }>());

/** Masks `secret` in all output, until the returned function is called. */
export function keepSecret(secret: string, isToken = false): () => void {
  const entry = known.get(secret) ?? { pattern: patternFor(secret, isToken), holders: 0 };
  entry.holders++;
  known.set(secret, entry);
  return () => {
    if (--entry.holders === 0) known.delete(secret);
  };
}

/** The part of a token to mask. The bot id before the colon is public. */
export function secretOfToken(token: string): string {
  const secret = token.slice(token.indexOf(":") + 1).trim();
  return secret.length >= DISTINCTIVE_LENGTH ? secret : token;
}

/**
 * Masks every bot token and known secret in `text`, in linear time.
 *
 * @example
 * redact(`GET /bot${token}/getMe`); // "GET /bot123456:[REDACTED]/getMe"
 */
export function redact(text: string): string {
  let clean = text;
  for (const { pattern } of known.values()) clean = clean.replace(pattern, MASK);
  return clean.replace(ANY_TOKEN, `$1${MASK}`);
}

function patternFor(secret: string, isToken: boolean): RegExp {
  if (secret.length < DISTINCTIVE_LENGTH)
    return new RegExp(`(?<![a-z\\d])${literal(secret)}(?![a-z\\d])|(?<=bot)${literal(secret)}`, "gi");
  const bytes = Buffer.from(secret);
  const spellings = [
    [...secret].map(plainOrEscaped).join(""),
    bytes.toString("hex"),
    ...[0, 1, 2].map((offset) => base64Within(bytes, offset)),
    // Any other secret may begin with an ordinary word, such as the bot's name.
    ...(isToken ? cutShort(secret) : []),
  ];
  return new RegExp(spellings.join("|"), "gi");
}

/** What is left of a token when other code has cut the text, as grammY cuts a thrown string at 50 characters. */
function cutShort(secret: string): string[] {
  if (!/^[\w-]{30,}$/.test(secret)) return [];
  const head = (offset: number): Buffer => Buffer.from(secret.slice(offset, offset + HEAD_LENGTH));
  return [`${head(0)}[\\w-]*`, ...[0, 1, 2].map((offset) => `${base64Within(head(offset), 0)}[\\w+/-]*`)];
}

/** A character as itself, percent-encoded, or escaped as in JSON. */
function plainOrEscaped(char: string): string {
  const percent = Buffer.from(char).toString("hex").replace(/../g, "%(?:25)?$&");
  return `(?:${literal(char)}|${percent}|\\\\u${char.charCodeAt(0).toString(16).padStart(4, "0")})`;
}

/** What base64 makes of `bytes` inside a longer text, when their first whole group starts at `offset`. */
function base64Within(bytes: Buffer, offset: number): string {
  const wholeGroups = bytes.subarray(offset, bytes.length - ((bytes.length - offset) % 3));
  return wholeGroups.toString("base64").replace(/[+/]/g, "[-+/_]");
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
