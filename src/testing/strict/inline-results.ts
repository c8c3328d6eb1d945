import { schema } from "../../telegram/schema.generated.js";
import type { Body } from "../body.js";
import { isRecord, listOf, objectField, stringField, structureOf } from "../parameters.js";
import { Refusal, within } from "../refusal.js";
import { checkButtons, readMarkup } from "./keyboards.js";
import { readCaption } from "./media.js";
import { checkCaption, checkMessageText, LIMITS, readMessageText } from "./texts.js";

const MAX_RESULTS = 50;
/** The fields of a content that is a text, and not a place, a contact or an invoice. */
const OF_TEXT = [
  "message_text",
  "parse_mode",
  "entities",
  "link_preview_options",
  "disable_web_page_preview",
];

/** Checks the number of results, and the fields, text, caption and keyboard of each. */
export function checkInlineResults(body: Body): void {
  const results = listOf(body.results);
  if (results.length > MAX_RESULTS) {
    const hint = `There are ${results.length}, and the limit is ${MAX_RESULTS}.`;
    throw new Refusal("Too many inline query results specified", hint);
  }
  for (const result of results) check(within("Can't parse inline query result:", () => read(result)));
}

/** For the methods that take one `result`. */
export function checkLoneResult(body: Body): void {
  const result = structureOf(body.result);
  if (result === undefined) throw new Refusal("Result isn't specified");
  check(read(result));
}

function check({ content, text, caption, markup }: ReturnType<typeof read>): void {
  if (text) checkMessageText(text, content, LIMITS.editedText);
  checkCaption(caption, LIMITS.editedCaption);
  if (markup.kind === "reply") throw new Refusal("Inline keyboard expected");
  checkButtons(markup, false);
}

function read(result: unknown) {
  if (!isRecord(result)) throw new Refusal("Inline query result must be an object");
  const type = stringField(result, "type").toLowerCase();
  stringField(result, "id");
  // The oldest bots put the text in the result itself.
  const content = objectField(result, "input_message_content", result);
  if (type === "article" && content === result) stringField(result, "message_text");
  if (
    type === "article" &&
    Object.keys(content).every((name) => OF_TEXT.includes(name)) &&
    !content.message_text
  ) {
    throw new Refusal("Input message content is not specified", "The article's message_text is empty.");
  }
  const kind = Object.hasOwn(schema.inlineResults, type) ? schema.inlineResults[type] : undefined;
  if (!kind) throw new Refusal(`type "${type}" is unsupported for the inline query result`);
  for (const name of kind.required) if (name !== "input_message_content") stringField(result, name);
  if (kind.file && !result[kind.file.replace("file_id", "url")]) stringField(result, kind.file);
  return {
    content,
    text: content.message_text ? readMessageText(content, "message_text") : undefined,
    caption: readCaption(result),
    markup: readMarkup(objectField(result, "reply_markup", {})),
  };
}
