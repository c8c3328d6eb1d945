import { Refusal } from "../refusal.js";
import { endOf, type FormattedText } from "./entities.js";
import { customEmoji, dateTime, isDateFormat } from "./links.js";
import { Scanner, SPACE } from "./scanner.js";

/** The tags that Telegram knows, and the type of entity that each makes. */
const TAGS = new Map(
  Object.entries({
    bold: ["b", "strong"],
    italic: ["i", "em"],
    underline: ["u", "ins"],
    strikethrough: ["s", "strike", "del"],
    spoiler: ["tg-spoiler", "span"],
    text_link: ["a"],
    custom_emoji: ["tg-emoji"],
    date_time: ["tg-time"],
    code: ["code"],
    pre: ["pre"],
    blockquote: ["blockquote"],
  }).flatMap(([type, names]) => names.map((name) => [name, type] as const)),
);

const NAMED: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"' };
/** Any other reference, such as `&nbsp;`, stays as it is written. */
const REFERENCE = /&(?:(lt|gt|amp|quot)(?![a-zA-Z])|#(\d{1,7})(?!\d)|#x([\da-fA-F]{1,6})(?![\da-fA-F]));?/g;
const LAST_CODE_POINT = 0x10fffe;

const SPACES = new RegExp(`[${SPACE}]*`, "y");
const TAG_NAME = new RegExp(`[^${SPACE}>]*`, "y");
const ATTRIBUTE_NAME = new RegExp(`[^${SPACE}=>/"']*`, "y");

interface Tag {
  readonly name: string;
  readonly type: string;
  readonly attributes: Map<string, string>;
  /** Its place in the source. */
  readonly start: number;
  /** Its place in the text. */
  readonly offset: number;
}

/** The `HTML` parse mode. */
export function parseHtml(source: string): FormattedText {
  const scanner = new Scanner(source);
  const open: Tag[] = [];
  while (!scanner.done) {
    if (scanner.sees("</")) markContent(scanner, readEndTag(scanner, open.pop()));
    else if (scanner.sees("<")) open.push(readStartTag(scanner));
    else scanner.text += decode(scanner.take(/[^<]+/y));
  }
  const unclosed = open.at(-1);
  if (unclosed) {
    const words = `Can't find end tag corresponding to start tag "${unclosed.name}"`;
    throw new Refusal(words, scanner.near(unclosed.start));
  }
  // A language counts only once a `pre` has taken it over.
  for (const entity of scanner.entities) if (entity.type === "code") delete entity.language;
  return scanner.finish();
}

function decode(text: string): string {
  let split = false;
  const decoded = text.replace(REFERENCE, (written, name?: string, decimal?: string, hex = "") => {
    if (name) return NAMED[name] ?? written;
    const code = decimal ? Number(decimal) : Number.parseInt(hex, 16);
    split ||= code >= 0xd800 && code <= 0xdfff;
    return code > 0 && code <= LAST_CODE_POINT ? String.fromCodePoint(code) : written;
  });
  if (!split) return decoded;
  throw new Refusal(
    "Text contains invalid Unicode characters after decoding HTML entities, check for unmatched surrogate code units",
  );
}

function readStartTag(scanner: Scanner): Tag {
  const start = scanner.at++;
  const name = scanner.take(TAG_NAME).toLowerCase();
  if (scanner.done) throw scanner.fault("Unclosed start tag", start);
  const type = TAGS.get(name);
  if (type === undefined) throw scanner.fault(`Unsupported start tag "${name}"`, start);

  const attributes = new Map<string, string>();
  for (scanner.take(SPACES); !scanner.skip(">"); scanner.take(SPACES)) {
    const attribute = scanner.take(ATTRIBUTE_NAME);
    if (!attribute) throw scanner.fault(`Empty attribute name in the tag "${name}"`, start);
    scanner.take(SPACES);
    const hasValue = scanner.skip("=");
    scanner.take(SPACES);
    if (scanner.done) throw scanner.fault(`Unclosed start tag "${name}"`, start);
    attributes.set(attribute, hasValue ? readValue(scanner) : "");
    if (scanner.done) throw scanner.fault("Unclosed start tag", start);
  }
  if (name === "span" && attributes.get("class") !== "tg-spoiler") {
    throw scanner.fault('Tag "span" must have class "tg-spoiler"', start);
  }
  return { name, type, attributes, start, offset: scanner.text.length };
}

function readValue(scanner: Scanner): string {
  const quote = scanner.take(/["']/y);
  if (quote) {
    const value = scanner.take(quote === '"' ? /[^"]*/y : /[^']*/y);
    scanner.skip(quote);
    return decode(value);
  }
  const start = scanner.at;
  const token = scanner.take(/[a-z\d.-]*/iy);
  if (scanner.take(TAG_NAME)) throw scanner.fault("Unexpected end of name token", start);
  return token.toLowerCase();
}

/** Returns the tag that it ends. `</>` ends any. */
function readEndTag(scanner: Scanner, tag: Tag | undefined): Tag {
  const start = scanner.at;
  if (tag === undefined) throw scanner.fault("Unexpected end tag", start);
  scanner.skip("</");
  const name = scanner.take(TAG_NAME).toLowerCase();
  scanner.take(SPACES);
  if (!scanner.skip(">")) throw scanner.fault("Unclosed end tag", start);
  if (name === "" || name === tag.name) return tag;
  throw scanner.fault("Unmatched end tag", start, `, expected "</${tag.name}>", found "</${name}>"`);
}

function markContent(scanner: Scanner, tag: Tag): void {
  const { type, attributes, offset } = tag;
  if (scanner.text.length === offset) return;
  if (type === "text_link") {
    scanner.link(offset, attributes.get("href") || undefined);
  } else if (type === "code" || type === "pre") {
    markCode(scanner, tag);
  } else if (type === "custom_emoji") {
    const emoji = customEmoji(attributes.get("emoji-id") ?? "");
    if (!emoji) throw new Refusal("Invalid custom emoji identifier specified", scanner.near(tag.start));
    scanner.mark(offset, emoji);
  } else if (type === "date_time") {
    const format = attributes.get("format") ?? "";
    if (!isDateFormat(format)) throw new Refusal("Invalid date format used", scanner.near(tag.start));
    scanner.mark(offset, dateTime(Number.parseInt(attributes.get("unix") ?? "", 10), format));
  } else {
    const expandable = type === "blockquote" && attributes.has("expandable");
    scanner.mark(offset, { type: expandable ? "expandable_blockquote" : type });
  }
}

/** A `pre` and a `code` with a language make one block, if they hold the same text. */
function markCode(scanner: Scanner, { type, attributes, offset }: Tag): void {
  const own = type === "code" ? /^language-(.+)/s.exec(attributes.get("class") ?? "")?.[1] : undefined;
  const last = scanner.entities.at(-1);
  const inner = last?.offset === offset && endOf(last) === scanner.text.length ? last : undefined;
  if (type === "pre" && inner?.type === "code" && inner.language) inner.type = "pre";
  else if (own && inner?.type === "pre" && !inner.language) inner.language = own;
  else scanner.mark(offset, { type, ...(own && { language: own }) });
}
