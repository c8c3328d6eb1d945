// The rules that look at one call alone.

import type { Body } from "../body.js";
import { readText } from "../formatting/read-text.js";
import { textOf } from "../parameters.js";
import { Refusal } from "../refusal.js";
import { checkInlineResults, checkLoneResult } from "./inline-results.js";
import { checkButtons, readMarkup } from "./keyboards.js";
import { checkAlbum, checkEditedMedia } from "./media.js";
import { checkChecklist, checkQuote } from "./other-texts.js";
import { checkPoll } from "./polls.js";
import { checkCaption, checkLength, checkMessageText, LIMITS, type Limit, readMessageText } from "./texts.js";

const MAX_SECRET_TOKEN = 256;

/** Throws a refusal, or nothing. */
type Rule = (body: Body) => void;

const text =
  (limit: Limit): Rule =>
  (body) => {
    // A rich message stands in place of the text.
    if (body.rich_message === undefined) checkMessageText(readMessageText(body, "text"), body, limit);
  };

const caption =
  (limit: Limit): Rule =>
  (body) =>
    checkCaption(readText(body, "caption"), limit);

const keyboard =
  ({ inlineOnly }: { inlineOnly: boolean }): Rule =>
  (body) => {
    const markup = readMarkup(body.reply_markup);
    if (inlineOnly && markup.kind === "reply") throw new Refusal("Inline keyboard expected");
    checkButtons(markup, /^[-@]/.test(textOf(body.chat_id)));
  };

const secretToken: Rule = (body) => {
  const secret = body.url ? textOf(body.secret_token) : "";
  if (Buffer.byteLength(secret) > MAX_SECRET_TOKEN) throw new Refusal("Secret token is too long");
  if (/[^\w-]/.test(secret)) throw new Refusal("Secret token contains unallowed characters");
};

/** Every rule whose pattern matches the method applies. */
const RULES: readonly [RegExp, Rule][] = [
  [/^sendMessage$/i, text(LIMITS.text)],
  [/^editMessageText$/i, text(LIMITS.editedText)],
  [/^send(?:(?:Live)?Photo|Video|Animation|Audio|Document|Voice|PaidMedia)$/i, caption(LIMITS.caption)],
  // A copy that keeps its caption ignores any entities.
  [/^copyMessage$/i, (body) => body.caption !== undefined && caption(LIMITS.caption)(body)],
  [/^editMessageCaption$/i, caption(LIMITS.editedCaption)],
  [/^sendMediaGroup$/i, checkAlbum],
  [/^editMessageMedia$/i, checkEditedMedia],
  [/^sendPoll$/i, checkPoll],
  [/^(?:send|editMessage)Checklist$/i, checkChecklist],
  [/^sendMessageDraft$/i, (body) => readText(body, "text")],
  [/^(?:post|edit)Story$/i, (body) => readText(body, "caption")],
  [/^(?:sendGift|giftPremiumSubscription)$/i, (body) => readText(body, "text", "text_parse_mode")],
  [/^(?:send(?!ChatAction|Gift|\w*Draft)|copyMessage$)/i, checkQuote],
  [/^(?:send(?!MediaGroup|ChatAction|Gift|\w*Draft)|copyMessage$)/i, keyboard({ inlineOnly: false })],
  [/^(?:editMessage|stopMessageLiveLocation$|stopPoll$)/i, keyboard({ inlineOnly: true })],
  [/^answerInlineQuery$/i, checkInlineResults],
  [/^(?:answer(?:WebApp|Guest)Query|savePreparedInlineMessage)$/i, checkLoneResult],
  [/^answerCallbackQuery$/i, (body) => checkLength(textOf(body.text), LIMITS.notification)],
  [/^setWebhook$/i, secretToken],
];

export function checkCall(method: string, body: Body): void {
  for (const [methods, rule] of RULES) if (methods.test(method)) rule(body);
}
