// Telegram repeats pieces of a call in its refusal, without escaping them, and frameworks put the refusal
// in their errors' messages and stacks. So a quote in a refusal is an echo unless it is known not to be.

const ELIDED = "…";
const REFUSAL = "Bad Request: ";

/** No refusal has more characters of its own before its first quote. */
const REACH = 200;

/** Telegram's own words that have quotes in them. */
const OWN_WORDS = [
  /(?:[Pp]arameter|[Ff]ield) "[a-z_\d]{1,64}"/,
  /"[a-z_]{1,64}" as Number/,
  /"span" must have class "tg-spoiler"/,
  // A tag that was opened is one that Telegram supports. The one that it found in its place may be any text.
  /expected "<\/[a-z-]{1,16}>"/,
  // Another of its refusals follows, for one message of an album.
  /with the error message "/,
  // The character is one of Markdown's own, and the only clue to the mistake.
  /'[_*[\]()~`>#+=|{}.!-]' is reserved/,
  /the preceding '\\{1,2}'/,
  /(?:Opening|Closing) '"'|':' expected|tarts with '[ftn]'/,
];

const LANDMARKS = new RegExp(
  [
    REFUSAL,
    "\\n",
    // The quotes have a backslash where the error holds the answer as JSON.
    ...OWN_WORDS.map(({ source }) => source.replaceAll('"', '\\\\?"')),
    // An apostrophe follows a letter, and so does the quote that ends a refusal within some other text.
    "(?<!\\w)(?<quote>[\"'`])",
  ].join("|"),
  "g",
);

/** Each group is the words before the echo. As a lookbehind, they would be tried at every character. */
const UNQUOTED = [
  /((?:^|bad webhook: )IP address )\S{1,64}(?= is reserved)/g,
  /(eceive wrong user_id )-?\d+/g,
  // A webhook's last error. It repeats an answer that is no HTTP response whole, and that may be the update.
  /(Wrong response from the webhook: )(?!\d).+/gs,
  // The webhook's own words for its status, unless they look like a standard phrase.
  /(Wrong response from the webhook: \d{3} )(?![A-Za-z' -]{0,40}$).+/gm,
];

/** `text` without what Telegram repeats from a call or from a webhook's answer, in linear time. */
export function withoutEchoes(text: string): string {
  const unquoted = text.includes(REFUSAL) ? withoutQuotes(text) : text;
  return UNQUOTED.reduce((clean, echo) => clean.replace(echo, `$1${ELIDED}`), unquoted);
}

function withoutQuotes(text: string): string {
  const endOfEcho = echoEnds(text);
  let clean = "";
  let done = 0;
  let refusalEnd = -1;
  for (const { 0: landmark, index, groups } of text.matchAll(LANDMARKS)) {
    if (index < done) continue;
    if (landmark === REFUSAL) refusalEnd = index + REFUSAL.length + REACH;
    else if (landmark === "\n") refusalEnd = -1;
    else if (groups?.quote && index <= refusalEnd) {
      const start = index + 1;
      // An apostrophe further on, as in a path of the stack, must not take the reason for a bad URL away.
      const end = endOfEcho(start, text.endsWith("URL '", start) ? "' is invalid" : landmark);
      clean += text.slice(done, start) + ELIDED + text.charAt(end);
      done = end + 1;
    }
  }
  return clean + text.slice(done);
}

/** An echo may hold anything, so it ends at the last `closing` of all. One that was cut short ends at the stack. */
function echoEnds(text: string): (start: number, closing: string) => number {
  const lastIndexes = new Map<string, number>();
  return (start, closing) => {
    const last = lastIndexes.get(closing) ?? text.lastIndexOf(closing);
    lastIndexes.set(closing, last);
    if (last >= start) return last;
    const frames = text.indexOf("\n    at ", start);
    return frames === -1 ? text.length : frames;
  };
}
