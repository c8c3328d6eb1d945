import { bareToken } from "../telegram/token.js";
import { common } from "../util/shared.js";
import { Dictionary } from "./dictionary.js";
import { folded, headsOf, spellingsOf, unescaped } from "./spellings.js";

export const MASK = "[REDACTED]";

// The half of any bot token after the colon, however the colon is escaped. Anchored on the colon
// rather than on the digits, so that a long run of digits cannot make the search quadratic.
const ANY_TOKEN = /(:|%(?:25){0,3}3a|\\u003a|\\x3a|&#58;|&#x3a;)(?<=\d{5}\1)[\w-]{30,}/gi;

/** Shorter secrets are masked only as whole words, or they would eat ordinary text. */
const DISTINCTIVE_LENGTH = 8;

const known = common("secrets", () => ({
  /** The head of a token has a note: the pattern for the rest of it. */
  distinctive: methodsOf(new Dictionary<RegExp>(DISTINCTIVE_LENGTH)),
  short: methodsOf(new Dictionary(1)),
  added: 0,
}));

/** All that another version may rely on. */
function methodsOf<Note>(words: Dictionary<Note>): Pick<Dictionary<Note>, "add" | "find"> {
  return { add: words.add.bind(words), find: words.find.bind(words) };
}

interface Stretch {
  readonly start: number;
  readonly end: number;
}

/** Masks `secret` in all output, until the returned function is called. */
export function keepSecret(secret: string, isToken = false): () => void {
  if (secret === "") return () => {};
  known.added++;
  if (secret.length < DISTINCTIVE_LENGTH) return known.short.add(folded(secret));

  const spellings = new Set(spellingsOf(secret).filter(({ length }) => length >= DISTINCTIVE_LENGTH));
  // Any other secret may begin with an ordinary word, such as the bot's name.
  const heads = isToken ? headsOf(secret) : [];
  const releases = [
    ...Array.from(spellings, (spelling) => known.distinctive.add(folded(spelling))),
    ...heads.map(([head, rest]) => known.distinctive.add(folded(head), rest)),
  ];
  return () => {
    for (const release of releases) release();
  };
}

/** Changes whenever a text that was redacted earlier may hold a secret after all. */
export function secretsRevision(): number {
  return known.added;
}

/** The part of a token to mask. The bot id before the colon is public. */
export function secretOfToken(given: string): string {
  const token = bareToken(given);
  const secret = token.slice(token.indexOf(":") + 1).trim();
  return secret.length >= DISTINCTIVE_LENGTH ? secret : token;
}

/**
 * Masks every bot token and known secret in `text`. It takes linear time, however many secrets there are.
 *
 * @example
 * redact(`GET /bot${token}/getMe`); // "GET /bot123456:[REDACTED]/getMe"
 */
export function redact(text: string): string {
  const lower = folded(text);
  const stretches = [...distinctiveIn(lower), ...escapedIn(text), ...shortIn(lower)];
  let clean = "";
  let done = 0;
  for (const { start, end } of stretches.sort((one, other) => one.start - other.start)) {
    // Secrets that overlap share one mask.
    if (start >= done) clean += text.slice(done, start) + MASK;
    done = Math.max(done, end);
  }
  return (clean + text.slice(done)).replace(ANY_TOKEN, `$1${MASK}`);
}

function distinctiveIn(lower: string): Stretch[] {
  let reached = 0;
  return known.distinctive.find(lower).map(({ start, end, note: rest }) => {
    if (rest === undefined) return { start, end };
    // What the rest of an earlier head has covered is not read again.
    rest.lastIndex = Math.max(end, reached);
    rest.test(lower);
    reached = rest.lastIndex;
    return { start, end: reached };
  });
}

function escapedIn(text: string): Stretch[] {
  const plain = unescaped(text);
  if (plain === undefined) return [];
  const originOf = (index: number): number => plain.origins[index] ?? text.length;
  return distinctiveIn(folded(plain.text)).map(({ start, end }) => ({
    start: originOf(start),
    end: originOf(end),
  }));
}

/** Whole words, and whatever follows "bot", as a token does in a URL. */
function shortIn(lower: string): Stretch[] {
  const isInWord = (index: number): boolean => /[a-z\d]/.test(lower.charAt(index));
  return known.short.find(
    lower,
    (start, end) => lower.endsWith("bot", start) || !(isInWord(start - 1) || isInWord(end)),
  );
}
