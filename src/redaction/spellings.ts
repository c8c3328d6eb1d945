// The forms that a secret takes on its way into a URL, a JSON document or an encoded blob.

/** So much of the start of a token gives it away. A multiple of 3, for base64. */
const HEAD_LENGTH = 9;

/** A byte that was percent-encoded, perhaps several times over, or a character escaped as in JSON. */
const ESCAPE = /%(?:25){0,3}[\da-f]{2}|\\u[\da-f]{4}/gi;

const REST_OF_TOKEN = /[\w-]*/y;
const REST_OF_BASE64 = /[\w+/-]*/y;

/** The ways to write all of `secret`. Its escaped forms are found by undoing the escapes in the text. */
export function spellingsOf(secret: string): string[] {
  const bytes = Buffer.from(secret);
  return [
    secret,
    // What undoing the escapes leaves of a secret that has some itself, or that is not ASCII.
    unescaped(secret)?.text ?? secret,
    bytes.toString("latin1"),
    bytes.toString("hex"),
    ...[0, 1, 2].flatMap((offset) => base64Of(bytes.subarray(offset))),
  ];
}

/**
 * What is left of a token when other code has cut the text, as grammY cuts a thrown string at 50
 * characters: its head, and a sticky pattern for however much follows.
 */
export function headsOf(secret: string): [head: string, rest: RegExp][] {
  if (!/^[\w-]{30,}$/.test(secret)) return [];
  const encoded = [0, 1, 2].flatMap((offset) =>
    base64Of(Buffer.from(secret.slice(offset, offset + HEAD_LENGTH))),
  );
  return [
    [secret.slice(0, HEAD_LENGTH), REST_OF_TOKEN],
    ...encoded.map((head): [string, RegExp] => [head, REST_OF_BASE64]),
  ];
}

/** What either alphabet of base64 makes of `bytes` inside a longer text, where a group starts with them. */
function base64Of(bytes: Buffer): string[] {
  const wholeGroups = bytes.subarray(0, bytes.length - (bytes.length % 3));
  return [wholeGroups.toString("base64"), wholeGroups.toString("base64url")];
}

/** Lower case, with each character in its place. Of the two exceptions, one would grow and one depends on the next. */
export function folded(text: string): string {
  return text.replaceAll("İ", "i").toLowerCase().replaceAll("ς", "σ");
}

export interface Unescaped {
  readonly text: string;
  /** For each index of `text`, and for its end, the index in the original. */
  readonly origins: Uint32Array;
}

/** `escaped` with its escapes undone, or `undefined` if it has none. */
export function unescaped(escaped: string): Unescaped | undefined {
  if (escaped.search(ESCAPE) === -1) return undefined;
  const origins = new Uint32Array(escaped.length + 1);
  let length = 0;
  let origin = 0;
  const advanceTo = (index: number): void => {
    while (origin <= index) origins[length++] = origin++;
  };
  const text = escaped.replace(ESCAPE, (sequence: string, index: number) => {
    advanceTo(index);
    origin = index + sequence.length;
    return String.fromCharCode(Number.parseInt(sequence.slice(sequence[0] === "%" ? -2 : -4), 16));
  });
  advanceTo(escaped.length);
  return { text, origins };
}
