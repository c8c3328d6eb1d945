import type { Body } from "../body.js";
import type { FormattedText } from "../formatting/entities.js";
import { readText } from "../formatting/read-text.js";
import { isBlank, tidy } from "../formatting/tidy.js";
import { isRecord, structureOf, textOf } from "../parameters.js";
import { Refusal } from "../refusal.js";

/** A number of characters, and the server's words for more. Those of an edit differ from those of a new message. */
export interface Limit {
  readonly most: number;
  readonly words: string;
}

export const LIMITS = {
  text: { most: 4096, words: "Message is too long" },
  editedText: { most: 4096, words: "MESSAGE_TOO_LONG" },
  caption: { most: 1024, words: "Message caption is too long" },
  editedCaption: { most: 1024, words: "MEDIA_CAPTION_TOO_LONG" },
  notification: { most: 200, words: "MESSAGE_TOO_LONG" },
  command: { most: 32, words: "Command length must not exceed 32" },
  commandDescription: { most: 256, words: "Command description length must not exceed 256" },
  question: { most: 300, words: "Poll question length must not exceed 300" },
  option: { most: 100, words: "Poll options length must not exceed 100" },
} satisfies Record<string, Limit>;

/** Reads the text of a text message, which must be there. */
export function readMessageText(holder: Body, field: "text" | "message_text"): FormattedText {
  if (textOf(holder[field]) === "") throw new Refusal("Message text is empty");
  return readText(holder, field);
}

/** A message may be blank only if it names a link to preview. */
export function checkMessageText(given: FormattedText, holder: Body, limit: Limit): void {
  const preview = structureOf(holder.link_preview_options);
  const showsPreview = isRecord(preview) && preview.url && !preview.is_disabled;
  (showsPreview ? checkCaption : checkFilledText)(given, limit);
}

export function checkFilledText(given: FormattedText, limit: Limit): void {
  const { text } = tidy(given);
  if (isBlank(text)) throw new Refusal("Text must be non-empty");
  checkLength(text, limit);
}

/** A caption may be blank. */
export function checkCaption(given: FormattedText, limit: Limit): void {
  checkLength(tidy(given).text, limit);
}

/** Telegram counts code points, so an emoji of two UTF-16 units is one. */
export function checkLength(text: string, { most, words }: Limit): void {
  const { length } = [...text];
  if (length > most) throw new Refusal(words, `It has ${length} characters, and the limit is ${most}.`);
}
