import type { Body } from "../body.js";
import type { Call } from "../contract.js";
import { flagOf, isRecord, listOf, recordOf, textOf } from "../parameters.js";
import type { BotUser, User } from "../update-types.js";
import { chatOf, MEDIA_KINDS, newToken, nextId, nowInSeconds, senderOf, userOf } from "../updates.js";
import { contentOf, wordsOf } from "./content.js";
import type { Messages } from "./messages.js";

const SENDS_NO_MESSAGE = /^send(?:ChatAction|Gift|\w*Draft|ChatJoinRequestWebApp)$/i;
const EDITS = /^(?:editMessage|stopMessageLiveLocation$|setGameScore$)/i;
/** Methods whose result depends on what Telegram knows, so that no guess would be plausible. */
const RETURNS_DATA =
  /^(?:get|create(?!InvoiceLink)|export|upload|post|repost|save|stopPoll$|answer(?:WebApp|Guest)Query$|send(?:Game|PaidMedia|Checklist)$|(?:edit|revoke)\w*Link$|editStory$)/i;

/** What new media takes the place of. */
const REPLACED = ["text", "entities", "rich_message", "live_photo", ...MEDIA_KINDS];
/** What a forwarded message brings along. */
const FORWARDED = [
  ...REPLACED,
  ..."caption caption_entities video_note dice location venue contact poll invoice".split(" "),
];

/** Makes up what Telegram would answer to a call that succeeds. */
export class PlausibleResults {
  readonly #sender: User;
  readonly #messages: Messages;

  constructor(me: BotUser, messages: Messages) {
    this.#sender = senderOf(me);
    this.#messages = messages;
  }

  /** It is `undefined` where only the test can know. */
  of(method: string, body: Body): unknown {
    const name = method.toLowerCase();
    switch (name) {
      case "sendmediagroup":
        return this.#album(body);
      case "forwardmessage":
        return this.#forward(body);
      case "copymessage":
        return { message_id: nextId() };
      case "copymessages":
      case "forwardmessages":
        return listOf(body.message_ids).map(() => ({ message_id: nextId() }));
      case "createinvoicelink":
        return `https://t.me/$invoice-${nextId()}`;
      case "replacemanagedbottoken":
        return newToken(Number(body.user_id) || undefined);
    }
    if (RETURNS_DATA.test(name)) return undefined;
    if (EDITS.test(name)) return body.inline_message_id ? true : this.#edit(name, body);
    if (!name.startsWith("send") || SENDS_NO_MESSAGE.test(name)) return true;
    const envelope = this.#envelope(body);
    if (name === "sendinvoice") envelope.reply_markup ??= { inline_keyboard: [[{ text: "Pay", pay: true }]] };
    return { ...envelope, ...contentOf(name.slice("send".length), body) };
  }

  /** Brings the messages up to date with a call that succeeded, whose result may tell little. */
  remember({ method, body }: Call, result: unknown): void {
    const name = method.toLowerCase();
    let message = result;
    if (name.startsWith("editephemeral")) message = this.#edit(name.replace("ephemeral", ""), body);
    else if (isRecord(result) && result.message_id && !result.chat) {
      message = { ...(name.startsWith("edit") ? this.#edit(name, body) : this.#envelope(body)), ...result };
    } else if (/^delete\w*messages?$/.test(name)) {
      for (const message_id of [body.message_id, ...listOf(body.message_ids)]) {
        this.#messages.forget({ ...body, message_id });
      }
    }
    this.#messages.keep(message);
    this.#messages.sent(body, message);
  }

  #album(body: Body): Body[] {
    const items = listOf(body.media).map(recordOf);
    const media_group_id = items.length > 1 ? String(nextId()) : undefined;
    return items.map((item) => ({
      ...this.#envelope({ ...body, reply_markup: undefined }),
      media_group_id,
      ...contentOf(textOf(item.type), item),
    }));
  }

  #forward(body: Body): Body {
    const original = this.#messages.find({ chat_id: body.from_chat_id, message_id: body.message_id });
    if (original === undefined) return this.#envelope(body);
    const {
      from: sender_user,
      date,
      forward_origin = sender_user && { type: "user", sender_user, date },
    } = original;
    const content = Object.fromEntries(FORWARDED.map((field) => [field, original[field]]));
    return { ...this.#envelope(body), forward_origin, ...content };
  }

  #edit(name: string, body: Body): Body {
    const fresh = this.#envelope(body);
    return {
      ...fresh,
      ...this.#messages.find(body),
      message_id: Number(body.message_id) || (body.message_id ?? 0),
      ephemeral_message_id: body.ephemeral_message_id,
      edit_date: fresh.date,
      ...(name !== "setgamescore" && { reply_markup: fresh.reply_markup }),
      ...changesOf(name, body),
    };
  }

  /** The fields that any new message has. */
  #envelope(body: Body): Body {
    const { chat_id, business_connection_id } = body;
    const username = /^@(\w+)$/.exec(textOf(chat_id))?.[1];
    const message_thread_id = Number(body.message_thread_id) || undefined;
    const markup = recordOf(body.reply_markup);
    const hasButtons = listOf(markup.inline_keyboard).flat().length > 0;
    const receiver = Number(
      recordOf(body.ephemeral_message_parameters).receiver_user_id ?? body.receiver_user_id,
    );
    return {
      business_connection_id,
      message_id: receiver ? 0 : nextId(),
      ...(receiver && { ephemeral_message_id: nextId(), receiver_user: userOf({ id: receiver }) }),
      date: nowInSeconds(),
      from: this.#sender,
      chat: chatOf({ id: Number(chat_id) || -1, ...(username && { username }) }),
      ...(message_thread_id && { message_thread_id, is_topic_message: true }),
      ...(flagOf(body.protect_content) && { has_protected_content: true }),
      reply_to_message: this.#repliedTo(body),
      // Telegram echoes only inline keyboards.
      reply_markup: hasButtons ? markup : undefined,
    };
  }

  #repliedTo(body: Body): Body | undefined {
    const { message_id = body.reply_to_message_id, chat_id = body.chat_id } = recordOf(body.reply_parameters);
    if (message_id === undefined || textOf(chat_id) !== textOf(body.chat_id)) return undefined;
    const message = this.#messages.find({ ...body, message_id });
    return message && { ...message, reply_to_message: undefined };
  }
}

function changesOf(name: string, body: Body): Body | undefined {
  switch (name) {
    case "editmessagetext":
      return { rich_message: undefined, ...wordsOf(body, "text"), ...contentOf("richmessage", body) };
    case "editmessagecaption":
      return { text: undefined, entities: undefined, ...wordsOf(body, "caption") };
    case "editmessagelivelocation":
      return contentOf("location", body);
    case "editmessagemedia": {
      const media = recordOf(body.media);
      const cleared = Object.fromEntries(REPLACED.map((field) => [field, undefined]));
      return { ...cleared, ...contentOf(textOf(media.type), media) };
    }
    default:
      return undefined;
  }
}
