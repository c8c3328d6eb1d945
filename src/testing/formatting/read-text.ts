import type { Body } from "../body.js";
import {
  checkUtf8,
  integerField,
  isRecord,
  listOf,
  objectField,
  stringField,
  textOf,
} from "../parameters.js";
import { Refusal, within } from "../refusal.js";
import { type Entity, type FormattedText, type Mark, QUOTES, STYLES } from "./entities.js";
import { parseHtml } from "./html.js";
import { checkLink, customEmoji, dateTime, isDateFormat, mentionOf, userIdIn } from "./links.js";
import { parseMarkdown } from "./markdown.js";
import { parseMarkdownV2 } from "./markdown-v2.js";

/** Of the text with its markup. */
const MAX_BYTES = 32_768;

const PARSERS = new Map([
  ["html", parseHtml],
  ["markdown", parseMarkdown],
  ["markdownv2", parseMarkdownV2],
]);

/** Telegram ignores these in a call, and finds them again in the text. */
const FOUND = "mention hashtag cashtag bot_command url email phone_number bank_card_number".split(" ");

/** Only the text of a message has plain `entities` beside it. */
export const entitiesField = (field: string, modeField = "parse_mode"): string =>
  /^(?:message_)?text$/.test(field) && modeField === "parse_mode" ? "entities" : `${field}_entities`;

/** The text in `holder[field]`, with its markup parsed, or else with the entities that were given beside it. */
export function readText(
  holder: Body,
  field: string,
  modeField = "parse_mode",
  listField = entitiesField(field, modeField),
): FormattedText {
  const text = textOf(holder[field]);
  if (Buffer.byteLength(text) > MAX_BYTES) {
    throw new Refusal("Text is too long", `With its markup, it has more than ${MAX_BYTES} bytes.`);
  }
  const mode = textOf(holder[modeField]).toLowerCase();
  if (text === "" || mode === "" || mode === "none") {
    return { text, entities: listOf(holder[listField]).flatMap(readEntity) };
  }
  const parse = PARSERS.get(mode);
  if (parse === undefined) throw new Refusal("Unsupported parse_mode");
  checkUtf8(text, "Text");
  return within("Can't parse entities:", () => parse(text));
}

function readEntity(given: unknown): Entity[] {
  const entity = within("Can't parse MessageEntity:", () => {
    if (!isRecord(given)) throw new Refusal("expected an Object");
    const range = { offset: integerField(given, "offset"), length: integerField(given, "length") };
    const mark = readMark(given);
    return mark && { ...mark, ...range };
  });
  if (entity?.url === undefined) return entity ? [entity] : [];

  const { url, offset, length } = entity;
  const id = userIdIn(url);
  if (id !== undefined) return [{ ...mentionOf(id), offset, length }];
  return [{ ...entity, url: within("Entity", () => checkLink(url)) }];
}

function readMark(given: Body): Mark | undefined {
  const type = stringField(given, "type");
  if (FOUND.includes(type)) return undefined;
  if (type === "code" || STYLES.includes(type) || QUOTES.includes(type)) return { type };
  switch (type) {
    case "pre": {
      const language = stringField(given, "language", "");
      return { type, ...(language && { language }) };
    }
    case "text_link":
      return { type, url: stringField(given, "url") };
    case "text_mention":
      return mentionOf(integerField(objectField(given, "user"), "id"));
    case "custom_emoji":
      // As a number, it would lose digits.
      integerField(given, "custom_emoji_id");
      return customEmoji(String(given.custom_emoji_id));
    case "date_time": {
      const format = stringField(given, "date_time_format", "");
      if (!isDateFormat(format)) throw new Refusal("Invalid date-time format specified");
      return dateTime(integerField(given, "unix_time"), format);
    }
    default:
      throw new Refusal(type ? "Unsupported type specified" : "Type is not specified");
  }
}
