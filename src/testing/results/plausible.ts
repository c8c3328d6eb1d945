import { schema } from "../../telegram/schema.generated.js";
import type { Body } from "../body.js";
import type { Call } from "../contract.js";
import { schemaOf } from "../methods.js";
import { flagOf, isPrivate, isRecord, listOf, recordOf, textOf } from "../parameters.js";
import type { BotUser, Chat, User } from "../update-types.js";
import { chatOf, newToken, nextId, nowInSeconds, senderOf, userOf } from "../updates.js";
import { contentOf, wordsOf } from "./content.js";
import { fill } from "./fill.js";
import type { Messages } from "./messages.js";

/** What new media takes the place of. */
const REPLACED = ["text", "entities", "rich_message", ...schema.mediaKinds];
/** What a forwarded message brings along: whatever a method can send. */
const FORWARDED = [
  ...["entities", "caption", "caption_entities"],
  ...schema.methods.flatMap(({ name, message = {} }) =>
    name.startsWith("send") ? Object.keys(message) : [],
  ),
];

/** Makes up what Telegram would answer to a call that succeeds. */
export class PlausibleResults {
  readonly #sender: User;
  readonly #messages: Messages;

  constructor(me: BotUser, messages: Messages) {
    this.#sender = senderOf(me);
    this.#messages = messages;
  }

  of(method: string, body: Body): unknown {
    const name = method.toLowerCase();
    const { message, result } = schemaOf(method);
    if (message) return this.#message(name, body);
    const sample = fill(result, body);
    switch (name) {
      case "sendmediagroup":
        return this.#album(body);
      case "copymessage":
        return { message_id: nextId() };
      case "copymessages":
      case "forwardmessages":
        return listOf(body.message_ids).map(() => ({ message_id: nextId() }));
      case "stoppoll":
        return { ...sample, type: "regular", ...recordOf(this.#messages.find(body)?.poll), is_closed: true };
      case "getchat":
        return { ...sample, title: undefined, ...chatNamed(body) };
      case "getchatmember":
        return { status: "member", user: sample.user };
      case "getchatadministrators":
        return [{ status: "creator", user: userOf({}), is_anonymous: false }];
      case "getchatmembercount":
      case "getchatmemberscount":
        return 2;
      case "getfile":
        return { ...sample, file_path: `documents/file_${nextId()}` };
      case "getmyname":
        return { name: this.#sender.first_name };
    }
    if (result === "") {
      if (name.endsWith("token")) return newToken(Number(body.user_id) || undefined);
      return `https://t.me/${name.includes("invoice") ? "$invoice" : "+invite"}${nextId()}`;
    }
    if ("creator" in sample)
      return { ...sample, creator: this.#sender, is_revoked: name.startsWith("revoke") };
    return isRecord(result) ? sample : result;
  }

  #message(name: string, body: Body): unknown {
    if (name === "forwardmessage") return this.#forward(body);
    if (!name.startsWith("send")) return body.inline_message_id ? true : this.#edit(name, body);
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
      ...(this.#messages.find(body) ?? fill(schemaOf(name).message, body)),
      message_id: Number(body.message_id) || (body.message_id ?? 0),
      ephemeral_message_id: body.ephemeral_message_id,
      edit_date: fresh.date,
      ...(name !== "setgamescore" && { reply_markup: fresh.reply_markup }),
      ...changesOf(name, body),
    };
  }

  /** The fields that any new message has. */
  #envelope(body: Body): Body {
    const { business_connection_id } = body;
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
      chat: chatNamed(body),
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

function chatNamed({ chat_id }: Body): Chat {
  const username = /^@(\w+)$/.exec(textOf(chat_id))?.[1];
  const id = Number(chat_id) || (isPrivate(chat_id) ? 2 : -1);
  return chatOf({ id, ...(username && { username }) });
}

function changesOf(name: string, body: Body): Body | undefined {
  switch (name) {
    case "editmessagetext":
      return {
        rich_message: undefined,
        ...wordsOf(body, "text"),
        ...(body.rich_message ? contentOf("richmessage", body) : {}),
      };
    case "editmessagecaption":
      return { text: undefined, entities: undefined, ...wordsOf(body, "caption") };
    case "editmessagechecklist":
      return contentOf("checklist", body);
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
