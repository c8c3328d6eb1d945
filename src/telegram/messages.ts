import { limits } from "../util/limits.js";
import { asNumber, asString, read } from "../util/values.js";

/**
 * The fields that say what a message is. Telegram sets a second one beside some, for old clients: an animation is
 * also a document, a live photo a photo, and a venue a location. The first in this list wins.
 */
export const messageKinds = [
  "text",
  "rich_message",
  "animation",
  "audio",
  "document",
  "live_photo",
  "paid_media",
  "photo",
  "sticker",
  "story",
  "video",
  "video_note",
  "voice",
  "contact",
  "dice",
  "game",
  "poll",
  "venue",
  "location",
  "direct_message_price_changed",
  "checklist",
  "checklist_tasks_done",
  "checklist_tasks_added",
  "suggested_post_approved",
  "suggested_post_approval_failed",
  "suggested_post_declined",
  "suggested_post_paid",
  "suggested_post_refunded",
  "chat_owner_left",
  "chat_owner_changed",
  "new_chat_members",
  "community_chat_joined",
  "left_chat_member",
  "new_chat_title",
  "new_chat_photo",
  "delete_chat_photo",
  "group_chat_created",
  "supergroup_chat_created",
  "channel_chat_created",
  "managed_bot_created",
  "poll_option_added",
  "poll_option_deleted",
  "message_auto_delete_timer_changed",
  "migrate_to_chat_id",
  "migrate_from_chat_id",
  "pinned_message",
  "invoice",
  "successful_payment",
  "refunded_payment",
  "users_shared",
  "chat_shared",
  "connected_website",
  "write_access_allowed",
  "passport_data",
  "proximity_alert_triggered",
  "boost_added",
  "chat_background_set",
  "forum_topic_created",
  "forum_topic_edited",
  "forum_topic_closed",
  "forum_topic_reopened",
  "general_forum_topic_hidden",
  "general_forum_topic_unhidden",
  "giveaway_created",
  "giveaway",
  "giveaway_winners",
  "giveaway_completed",
  "gift",
  "unique_gift",
  "gift_upgrade_sent",
  "paid_message_price_changed",
  "video_chat_scheduled",
  "video_chat_started",
  "video_chat_ended",
  "video_chat_participants_invited",
  "web_app_data",
] as const;

export type MessageKind = (typeof messageKinds)[number] | "other";

export function kindOfMessage(message: object): MessageKind {
  return messageKinds.find((kind) => (message as Record<string, unknown>)[kind] != null) ?? "other";
}

const COMMAND = /^\/(\w{1,64})(?:@(\w{1,64}))?(?![\w@])/;

/** The command that a text opens with, unless it is for another bot. It is a user's text until the bot knows it. */
export function commandIn(text: unknown, username: string | undefined): string | undefined {
  const [, command, addressee] = COMMAND.exec(asString(text) ?? "") ?? [];
  const isForAnother = addressee && username && addressee.toLowerCase() !== username.toLowerCase();
  return isForAnother ? undefined : command;
}

/** What may be told about a payment. The invoice's payload and the order's details are content. */
export interface PaymentFacts {
  /** Three capital letters, `XTR` for Telegram Stars, or `other`. */
  readonly currency: string;
  /** In the currency's smallest unit, as Telegram gives it: 145 is 1.45 USD. */
  readonly amount: number;
  /** Telegram's id of the charge, which a refund needs. */
  readonly chargeId?: string | undefined;
  /** True for a subscription's second payment and those after it. */
  readonly renewal?: true | undefined;
}

export function readPayment(payment: unknown): PaymentFacts {
  const currency = asString(read(payment, "currency")) ?? "";
  const chargeId = asString(read(payment, "telegram_payment_charge_id")) ?? "";
  const isRenewal = read(payment, "is_recurring") === true && read(payment, "is_first_recurring") !== true;
  return {
    currency: /^[A-Z]{3}$/.test(currency) ? currency : "other",
    amount: asNumber(read(payment, "total_amount")) ?? 0,
    ...(chargeId.length <= limits.chargeIdLength && /^[!-~]+$/.test(chargeId) && { chargeId }),
    ...(isRenewal && { renewal: true }),
  };
}
