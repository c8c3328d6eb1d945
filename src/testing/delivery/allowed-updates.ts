import { DEFAULT_UPDATE_TYPES } from "../../telegram/allowed-updates.js";
import { schema } from "../../telegram/schema.generated.js";
import { structureOf } from "../parameters.js";

/** The order in which `getWebhookInfo` lists the kinds. Newer ones come last. */
const ORDER = `message edited_message channel_post edited_channel_post inline_query chosen_inline_result
  callback_query shipping_query pre_checkout_query poll poll_answer my_chat_member chat_member chat_join_request
  chat_boost removed_chat_boost message_reaction message_reaction_count business_connection business_message
  edited_business_message deleted_business_messages purchased_paid_media managed_bot guest_message`.split(
  /\s+/,
);
const KINDS = [...new Set([...ORDER, ...schema.updateKinds])];

/** The bot's `allowed_updates`. Polls and webhooks share the one setting, and it holds until a call changes it. */
export class AllowedUpdates {
  /** It is `undefined` while the default holds. */
  listed: string[] | undefined;

  /** Anything but a list of strings changes nothing. A list with no known kind brings back the default. */
  set(parameter: unknown): void {
    const given = structureOf(parameter);
    if (!Array.isArray(given) || given.some((kind) => typeof kind !== "string")) return;
    const names = given.map((kind: string) => kind.toLowerCase());
    const known = KINDS.filter((kind) => names.includes(kind));
    this.listed = known.length > 0 ? known : undefined;
  }

  includes(kind: string): boolean {
    return (this.listed ?? (DEFAULT_UPDATE_TYPES as string[])).includes(kind);
  }
}
