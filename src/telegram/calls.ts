import { asString, read } from "../util/values.js";
import type { UpdateFacts } from "./updates.js";

// Telegram ignores the case of a method's name.

/** What puts something in front of a user. A chat action, such as "typing", is only the promise of a reply. */
const VISIBLE =
  /^(?:send(?!ChatAction)|answer|editMessage|(?:copy|forward|delete)Messages?$|setMessageReaction$|stopPoll$)/i;

const QUERY_ID_FIELDS = [
  "callback_query_id",
  "inline_query_id",
  "pre_checkout_query_id",
  "shipping_query_id",
];

export function isVisibleCall(method: string): boolean {
  return VISIBLE.test(method);
}

/** Whether a call is a reply, or announces one. */
export function isPartOfReply(method: string): boolean {
  return isVisibleCall(method) || /^sendChatAction$/i.test(method);
}

/** The chat that a call is aimed at. A username is no id, and may be a user's text. */
export function targetChat(payload: unknown): number | undefined {
  const given = read(payload, "chat_id");
  const isNumeric =
    typeof given === "number" || typeof given === "bigint" || /^-?\d{1,16}$/.test(asString(given) ?? "");
  return isNumeric && Number.isSafeInteger(Number(given)) ? Number(given) : undefined;
}

/** The id of the query that a call answers. */
export function answeredQuery(method: string, payload: unknown): string | undefined {
  if (!/^answer/i.test(method)) return undefined;
  const id = QUERY_ID_FIELDS.map((field) => read(payload, field)).find((value) => value != null);
  return typeof id === "number" || typeof id === "bigint" ? String(id) : asString(id);
}

/** Where a call goes or an update came from: the id of a chat or user, or that of a query. */
export type ReplyAddress = number | string;

export function addressOf(method: string, payload: unknown): ReplyAddress | undefined {
  return targetChat(payload) ?? answeredQuery(method, payload);
}

export function addressesOf({ chatId, userId, queryId }: UpdateFacts): ReplyAddress[] {
  return [chatId, userId, queryId].filter((address) => address !== undefined);
}

/** Whether a call goes back to where an update came from: its chat, its user or its query. */
export function repliesTo(update: UpdateFacts, method: string, payload: unknown): boolean {
  const address = addressOf(method, payload);
  return address !== undefined && addressesOf(update).includes(address);
}

/** Whether a call throws away the updates that Telegram still holds. */
export function dropsBacklog(method: string, payload: unknown): boolean {
  // A negative offset keeps only the last few.
  if (/^getUpdates$/i.test(method)) return Number(read(payload, "offset")) < 0;
  const flag = /^(?:set|delete)Webhook$/i.test(method) && read(payload, "drop_pending_updates");
  return flag === true || flag === 1 || /^\s*(?:true|yes|1)\s*$/i.test(asString(flag) ?? "");
}

const CALL_PATH = /\/(?:bot|user)(?:%22|\W)?(\d{1,20})(?::|%3a)[^/]{0,200}\/(?:test\/)?(\w{1,64})(?:\?|$)/i;

/** The bot and the method of a request, if its path is that of a Bot API call. */
export function callAt(path: string): { botId: string; method: string } | undefined {
  const [, botId, method] = CALL_PATH.exec(path) ?? [];
  return botId && method ? { botId, method } : undefined;
}
