/** A token of the usual shape, among whatever was copied with it: quotes, "bot" from a URL, or a comment. */
const WITHIN = /^\W{0,9}(?:bot)?(\d{1,20}:[\w-]+)(?:[\s"'`’”>\\,;]|$)/i;

/** The token that was meant by `given`. Telegram refuses the rest, but an error may show either. */
export function bareToken(given: string): string {
  const token = given.trim();
  return WITHIN.exec(token)?.[1] ?? token.replace(/^(["'`])(.*)\1$/s, "$2");
}

/** The public digits before the colon. */
export function botIdOf(token: string): string | undefined {
  return /^(\d{1,20}):/.exec(bareToken(token))?.[1];
}
