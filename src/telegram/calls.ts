import { asString, read } from "../util/values.js";
import { methodOf } from "./methods.js";
import type { UpdateFacts } from "./updates.js";

const QUERY_ID_FIELDS = [
  "callback_query_id",
  "chat_join_request_query_id",
  "inline_query_id",
  "pre_checkout_query_id",
  "shipping_query_id",
];

/** The chat that a call is aimed at. A username is no id, and may be a user's text. */
export function targetChat(payload: unknown): number | undefined {
  const given = read(payload, "chat_id");
  const isNumeric =
    typeof given === "number" || typeof given === "bigint" || /^-?\d{1,16}$/.test(asString(given) ?? "");
  return isNumeric && Number.isSafeInteger(Number(given)) ? Number(given) : undefined;
}

/** The id of the query that an answer is for. */
export function answeredQuery(payload: unknown): string | undefined {
  const id = QUERY_ID_FIELDS.map((field) => read(payload, field)).find((value) => value != null);
  return typeof id === "number" || typeof id === "bigint" ? String(id) : asString(id);
}

/** Where a call goes or an update came from: the id of a chat or user, or that of a query. */
export type ReplyAddress = number | string;

export function addressOf(method: string, payload: unknown): ReplyAddress | undefined {
  return targetChat(payload) ?? (methodOf(method).answersQuery ? answeredQuery(payload) : undefined);
}

export function addressesOf({ chatId, userId, queryId }: UpdateFacts): ReplyAddress[] {
  return [chatId, userId, queryId].filter((address) => address !== undefined);
}

/** Whether a call goes back to where an update came from: its chat, its user or its query. */
export function repliesTo(update: UpdateFacts, method: string, payload: unknown): boolean {
  const address = addressOf(method, payload);
  return address !== undefined && addressesOf(update).includes(address);
}

const CALL_PATH = /\/(?:bot|user)(?:%22|\W)?(\d{1,20})(?::|%3a)[^/]{0,200}\/(?:test\/)?(\w{1,64})(?:\?|$)/i;

/** The bot and the method of a request, if its path is that of a Bot API call. */
export function callAt(path: string): { botId: string; method: string } | undefined {
  const [, botId, method] = CALL_PATH.exec(path) ?? [];
  return botId && method ? { botId, method } : undefined;
}
