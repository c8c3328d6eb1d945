import { readUpdate, type UpdateType } from "../../telegram/updates.js";
import { read } from "../../util/values.js";

/** Kinds that share their lanes, and whose lane each is: the chat's, the user's or the poll's. */
const GROUPS: readonly (readonly ["chat" | "user" | "poll", ...UpdateType[]])[] = [
  ["chat", "message", "edited_message", "channel_post", "edited_channel_post"],
  ["chat", "business_message", "edited_business_message", "deleted_business_messages"],
  ["chat", "guest_message"],
  ["chat", "my_chat_member"],
  ["chat", "chat_boost", "removed_chat_boost"],
  ["chat", "message_reaction"],
  ["chat", "message_reaction_count"],
  ["user", "inline_query"],
  ["user", "chosen_inline_result"],
  ["user", "callback_query"],
  ["user", "shipping_query", "pre_checkout_query"],
  ["user", "chat_member", "chat_join_request"],
  ["user", "business_connection"],
  ["user", "purchased_paid_media"],
  ["user", "managed_bot"],
  ["poll", "poll", "poll_answer"],
];

/** A webhook gets the updates of one lane one at a time. An update with no lane waits for no other. */
export function laneOf(update: object): string | undefined {
  const { type, chatId, userId } = readUpdate(update);
  const group = GROUPS.find(([, ...kinds]) => kinds.includes(type));
  if (group === undefined) return undefined;
  const content = read(update, type);
  const member = read(read(read(content, "new_chat_member"), "user"), "id");
  const ids = { chat: chatId, user: member ?? userId, poll: read(content, "poll_id") ?? read(content, "id") };
  const id = ids[group[0]];
  return id === undefined ? undefined : `${group[1]} ${id}`;
}
