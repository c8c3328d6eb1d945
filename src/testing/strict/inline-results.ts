import type { Body } from "../body.js";
import { isRecord, listOf, objectField } from "../parameters.js";
import { Refusal, within } from "../refusal.js";
import { checkButtons, readMarkup } from "./keyboards.js";
import { readCaption } from "./media.js";
import { checkCaption, checkMessageText, LIMITS, readMessageText } from "./texts.js";

const MAX_RESULTS = 50;

/** Checks the number of results, and the text, caption and keyboard of each. */
export function checkInlineResults(body: Body): void {
  const results = listOf(body.results);
  if (results.length > MAX_RESULTS) {
    const hint = `There are ${results.length}, and the limit is ${MAX_RESULTS}.`;
    throw new Refusal("Too many inline query results specified", hint);
  }
  for (const result of results) {
    const { content, text, caption, markup } = within("Can't parse inline query result:", () => read(result));
    if (text) checkMessageText(text, content, LIMITS.editedText);
    checkCaption(caption, LIMITS.editedCaption);
    if (markup.kind === "reply") throw new Refusal("Inline keyboard expected");
    checkButtons(markup, false);
  }
}

function read(result: unknown) {
  if (!isRecord(result)) throw new Refusal("Inline query result must be an object");
  // The oldest bots put the text in the result itself.
  const content = objectField(result, "input_message_content", result);
  return {
    content,
    text: content.message_text ? readMessageText(content, "message_text") : undefined,
    caption: readCaption(result),
    markup: readMarkup(objectField(result, "reply_markup", {})),
  };
}
