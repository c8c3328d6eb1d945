import type { MethodSchema } from "../../telegram/schema.js";
import type { Body } from "../body.js";
import { takes } from "../methods.js";
import { flagOf } from "../parameters.js";
import { Refusal } from "../refusal.js";

/**
 * The server's words for a missing parameter, by the method and the parameter. It takes some that its manual
 * requires to be empty, so one that is not here passes.
 */
const WORDS: readonly [RegExp, (name: string) => string][] = [
  [/^deleteMessage chat_id/, () => "Chat identifier is not specified"],
  [/^deleteMessage message_id/, () => "Message identifier is not specified"],
  [/ chat_id$/, () => "chat_id is empty"],
  [/ user_id$/, () => "Invalid user_id specified"],
  [/ l\w+itude$/, (name) => `${name} is empty`],
  [/^(?:copy|forward|delete)Messages message_ids/, () => "Message identifiers are not specified"],
  [/^sendChatAction action/, () => "Wrong parameter action in request"],
  [
    /^(?:send\w+|setChatPhoto) (?:(?:live_)?photo|video(?:_note)?|animation|audio|document|sticker|voice)$/,
    (name) => `There is no ${name.replace("_", " ")} in the request`,
  ],
  [
    /Invoice|^sendContact|^sendGame|^refund| (?:from_chat_id|first_name|custom_emoji_ids)$|^sendPaidMedia media/,
    (name) => `Parameter "${name}" is required`,
  ],
];

export function checkRequired(body: Body, method: MethodSchema): void {
  const lacks = (name: string): boolean => body[name] === undefined || body[name] === "";
  const needed = [...method.required];
  if (takes(method, "inline_message_id") && lacks("inline_message_id")) {
    if (lacks("chat_id") && lacks("message_id")) throw new Refusal("Message identifier is not specified");
    needed.push("chat_id");
  }
  for (const name of needed.filter(lacks)) {
    // An edit may leave the place as it is, and a business account's chats are looked up in another way.
    if (name.endsWith("itude") && method.name.startsWith("edit")) continue;
    if (name === "chat_id" && body.business_connection_id) continue;
    const words = WORDS.find(([pattern]) => pattern.test(`${method.name} ${name}`))?.[1];
    if (words) throw new Refusal(words(name));
  }
  if (takes(method, "error_message") && !flagOf(body.ok) && lacks("error_message")) {
    throw new Refusal('Parameter "error_message" is required');
  }
}
