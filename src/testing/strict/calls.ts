// The rules that look at one call alone.

import type { MethodSchema } from "../../telegram/schema.js";
import type { Body } from "../body.js";
import { readText } from "../formatting/read-text.js";
import { schemaOf, takes } from "../methods.js";
import { isPrivate, textOf } from "../parameters.js";
import { Refusal } from "../refusal.js";
import { checkInlineResults, checkLoneResult } from "./inline-results.js";
import { checkButtons, readMarkup } from "./keyboards.js";
import { checkCommands, checkPrices } from "./lists.js";
import { checkAlbum, checkEditedMedia } from "./media.js";
import { checkChecklist, checkQuote } from "./other-texts.js";
import { checkPoll } from "./polls.js";
import { checkRequired } from "./required.js";
import { checkCaption, checkLength, checkMessageText, LIMITS, readMessageText } from "./texts.js";

const MAX_SECRET_TOKEN = 256;

/** Throws a refusal, or nothing. */
type Rule = (body: Body, method: MethodSchema) => void;

const isEdit = ({ name }: MethodSchema): boolean => /^(?:edit|stop)/.test(name);

const text: Rule = (body, method) => {
  const limit = isEdit(method) ? LIMITS.editedText : LIMITS.text;
  // A rich message stands in place of the text.
  if (body.rich_message === undefined) checkMessageText(readMessageText(body, "text"), body, limit);
};

const caption: Rule = (body, method) => {
  // A copy that keeps its caption ignores any entities.
  if (method.name === "copyMessage" && body.caption === undefined) return;
  const given = readText(body, "caption");
  if (!method.name.endsWith("Story"))
    checkCaption(given, isEdit(method) ? LIMITS.editedCaption : LIMITS.caption);
};

const keyboard: Rule = (body, method) => {
  const markup = readMarkup(body.reply_markup);
  if (isEdit(method) && markup.kind === "reply") throw new Refusal("Inline keyboard expected");
  // What a group allows under a message for one member is not known.
  const isEphemeral = body.ephemeral_message_parameters ?? body.ephemeral_message_id;
  checkButtons(markup, !isPrivate(body.chat_id) && !isEphemeral);
};

const secretToken: Rule = (body) => {
  const secret = body.url ? textOf(body.secret_token) : "";
  if (Buffer.byteLength(secret) > MAX_SECRET_TOKEN) throw new Refusal("Secret token is too long");
  if (/[^\w-]/.test(secret)) throw new Refusal("Secret token contains unallowed characters");
};

/** A rule applies to the methods that match its pattern, or that take its parameter. */
const RULES: readonly [RegExp | string, Rule][] = [
  [/^(?:sendMessage|edit\w*MessageText)$/, text],
  ["caption", caption],
  [/^sendMediaGroup$/, checkAlbum],
  [/^edit\w*MessageMedia$/, checkEditedMedia],
  [/^sendPoll$/, checkPoll],
  ["checklist", checkChecklist],
  [/^sendMessageDraft$/, (body) => readText(body, "text")],
  ["text_parse_mode", (body) => readText(body, "text", "text_parse_mode")],
  ["reply_parameters", checkQuote],
  ["reply_markup", keyboard],
  ["results", checkInlineResults],
  [/^(?:answer(?:WebApp|Guest)Query|savePreparedInlineMessage)$/, checkLoneResult],
  [/^answerCallbackQuery$/, (body) => checkLength(textOf(body.text), LIMITS.notification)],
  ["secret_token", secretToken],
  ["commands", checkCommands],
  [/./, checkRequired],
  ["prices", checkPrices],
];

export function checkCall(name: string, body: Body): void {
  const method = schemaOf(name);
  for (const [scope, rule] of RULES) {
    if (typeof scope === "string" ? takes(method, scope) : scope.test(method.name)) rule(body, method);
  }
}
