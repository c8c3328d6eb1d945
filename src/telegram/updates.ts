import { asNumber, asString } from "../util/values.js";
import { kindOfMessage, type MessageKind, type PaymentFacts, readPayment } from "./messages.js";

/** The Bot API's kinds of update. */
export const updateTypes = [
  "message",
  "edited_message",
  "channel_post",
  "edited_channel_post",
  "business_connection",
  "business_message",
  "edited_business_message",
  "deleted_business_messages",
  "guest_message",
  "stopped_message_generation",
  "message_reaction",
  "message_reaction_count",
  "inline_query",
  "chosen_inline_result",
  "callback_query",
  "shipping_query",
  "pre_checkout_query",
  "purchased_paid_media",
  "poll",
  "poll_answer",
  "my_chat_member",
  "chat_member",
  "chat_join_request",
  "chat_boost",
  "removed_chat_boost",
  "managed_bot",
  "subscription",
] as const;

export type UpdateType = (typeof updateTypes)[number] | "other";

/** What may be told about an update: ids and members of closed sets, never text. */
export interface UpdateFacts {
  readonly updateId: number | undefined;
  readonly type: UpdateType;
  readonly messageKind: MessageKind | undefined;
  readonly payment: PaymentFacts | undefined;
  readonly chatId: number | undefined;
  readonly chatType: string | undefined;
  readonly userId: number | undefined;
  /** Of an update that waits for an answer, such as a button press. */
  readonly queryId: string | undefined;
  /** Epoch seconds. */
  readonly date: number | undefined;
}

/** The fields that we read. They come from outside, so each may be missing or of another type. */
interface Body {
  id?: unknown;
  query_id?: unknown;
  chat?: Chat;
  voter_chat?: Chat;
  message?: { chat?: Chat };
  from?: User;
  user?: User;
  source?: { user?: User };
  boost?: { source?: { user?: User } };
  date?: unknown;
  edit_date?: unknown;
  successful_payment?: unknown;
}
type Chat = { id?: unknown; type?: unknown };
type User = { id?: unknown };

const TYPES: ReadonlySet<string> = new Set(updateTypes);
const MESSAGE_TYPES: ReadonlySet<string> = new Set(
  updateTypes.filter((type) => /(?:message|post)$/.test(type)),
);
const CHAT_TYPES: ReadonlySet<unknown> = new Set(["private", "group", "supergroup", "channel"]);

export function readUpdate(update: unknown): UpdateFacts {
  try {
    return factsIn(update as Record<string, Body | undefined>);
  } catch {
    return factsIn({});
  }
}

function factsIn(update: Record<string, Body | undefined>): UpdateFacts {
  const type = typeOf(update);
  const body = type === "other" ? undefined : update[type];
  const chat = body?.chat ?? body?.message?.chat ?? body?.voter_chat;
  const user = body?.from ?? body?.user ?? (body?.boost ?? body)?.source?.user;
  const messageKind = body && MESSAGE_TYPES.has(type) ? kindOfMessage(body) : undefined;
  return {
    updateId: asNumber(update.update_id),
    type,
    messageKind,
    payment: messageKind === "successful_payment" ? readPayment(body?.successful_payment) : undefined,
    chatId: asNumber(chat?.id),
    chatType: CHAT_TYPES.has(chat?.type) ? (chat?.type as string) : undefined,
    userId: asNumber(user?.id),
    queryId: asString(type.endsWith("_query") ? body?.id : body?.query_id),
    date: dateOf(type, body),
  };
}

function typeOf(update: Record<string, unknown>): UpdateType {
  for (const key in update) {
    if (TYPES.has(key) && update[key] != null) return key as UpdateType;
  }
  return "other";
}

function dateOf(type: UpdateType, body: Body | undefined): number | undefined {
  // A business connection carries the day that it was first made, not that of this change.
  if (type === "business_connection") return undefined;
  // Telegram gathers anonymous reactions for some minutes, on purpose, before it sends their count.
  if (type === "message_reaction_count") return undefined;
  const date = asNumber(type.startsWith("edited_") ? body?.edit_date : body?.date);
  return date !== undefined && date > 0 ? date : undefined;
}

export function isUpdateType(name: string): name is Exclude<UpdateType, "other"> {
  return TYPES.has(name);
}
