import { describeValue } from "../options/check.js";
import type {
  ButtonPressUpdate,
  Chat,
  EditUpdate,
  InlineQueryUpdate,
  MediaKind,
  Message,
  MessageUpdate,
  Overrides,
  TextMessage,
  User,
} from "./update-types.js";

const USER: User = { id: 1001, is_bot: false, first_name: "Tester", language_code: "en" };
const BOT: User = { id: 1, is_bot: true, first_name: "Test bot" };
const GROUP_ID = -1_001_000_000_001;

const PICTURE = { width: 512, height: 512 };
const MEDIA: Record<MediaKind, object> = {
  photo: PICTURE,
  document: { file_name: "document.pdf", mime_type: "application/pdf" },
  video: { ...PICTURE, duration: 3 },
  animation: { ...PICTURE, duration: 3 },
  audio: { duration: 3 },
  voice: { duration: 3 },
  sticker: { ...PICTURE, type: "regular", is_animated: false, is_video: false },
};

// High enough to stay clear of the ids that a test picks by hand.
let lastId = 1_000_000;

export const nextId = (): number => ++lastId;
export const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/**
 * Builders of updates. Each takes overrides last.
 *
 * @example
 * await telegram.pushUpdate(updates.command("buy 2 apples", { from: { id: 7, language_code: "es" } }));
 */
export const updates = {
  /** A text message. One that begins with `/command` is marked as a command, as Telegram marks it. */
  text: (text: string, overrides: Overrides = {}): MessageUpdate<TextMessage> =>
    messageUpdate(textFields("updates.text()", text), overrides),

  /** A command, with or without its slash: `start`, `/buy 2 apples`, `help@shop_bot`. */
  command(command: string, overrides: Overrides = {}): MessageUpdate<TextMessage> {
    if (typeof command !== "string" || !/^\/?\w/.test(command)) {
      throw new TypeError(
        `updates.command(): expected a command such as "start", not ${describeValue(command)}.`,
      );
    }
    return updates.text(command.replace(/^\/?/, "/"), overrides);
  },

  /** An earlier message, edited just now to say `text`. Give its `message_id` in the overrides. */
  edit(text: string, overrides: Overrides = {}): EditUpdate {
    const now = nowInSeconds();
    const fields = { ...textFields("updates.edit()", text), date: now - 60, edit_date: now };
    const { update_id, message } = messageUpdate(fields, overrides);
    return { update_id, edited_message: message };
  },

  location: (
    latitude: number,
    longitude: number,
    overrides: Overrides = {},
  ): MessageUpdate<Message & { location: { latitude: number; longitude: number } }> =>
    messageUpdate({ location: { latitude, longitude } }, overrides),

  /** A photo, document, video, animation, audio, voice or sticker message. */
  media(kind: MediaKind, overrides: Overrides = {}): MessageUpdate {
    const media = mediaOf(kind);
    if (media) return messageUpdate(media, overrides);
    const kinds = Object.keys(MEDIA).join(", ");
    throw new TypeError(`updates.media(): the kind must be one of ${kinds}, not ${describeValue(kind)}.`);
  },

  /** A press of an inline button. `message` in the overrides is merged with the message that bears it. */
  buttonPress(data: string, overrides: Overrides & { message?: object } = {}): ButtonPressUpdate {
    const { update_id = nextId(), from, chat, message, ...rest } = overrides;
    const bearer = updates.text("Choose one", { from, chat }).message;
    return {
      update_id,
      callback_query: {
        id: String(nextId()),
        from: bearer.from,
        chat_instance: String(bearer.chat.id),
        data,
        message: { ...bearer, from: { ...BOT }, ...message },
        ...rest,
      },
    };
  },

  inlineQuery(query: string, { update_id = nextId(), from, ...rest }: Overrides = {}): InlineQueryUpdate {
    return {
      update_id,
      inline_query: { id: String(nextId()), from: { ...USER, ...from }, query, offset: "", ...rest },
    };
  },
};

function messageUpdate<Fields extends object>(
  fields: Fields,
  { update_id = nextId(), from, chat, ...rest }: Overrides,
): MessageUpdate<Message & Fields> {
  const sender = { ...USER, ...from };
  const message = { message_id: nextId(), date: nowInSeconds(), chat: chatOf(chat, sender), from: sender };
  return { update_id, message: { ...message, ...fields, ...rest } };
}

function textFields(caller: string, text: string): Pick<TextMessage, "text" | "entities"> {
  if (typeof text !== "string") throw new TypeError(`${caller}: expected text, not ${describeValue(text)}.`);
  const command = /^\/\w+(?:@\w+)?/.exec(text)?.[0];
  return command
    ? { text, entities: [{ type: "bot_command", offset: 0, length: command.length }] }
    : { text };
}

export function chatOf(given: Overrides["chat"] = {}, user: User = USER): Chat {
  const type = given.type ?? ((given.id ?? user.id) < 0 ? "supergroup" : "private");
  const own =
    type === "private" ? { id: user.id, first_name: user.first_name } : { id: GROUP_ID, title: "Test group" };
  return { ...own, ...given, type } as Chat;
}

/** The field that a message of this kind has, if it is a kind of media. */
export function mediaOf(kind: string): object | undefined {
  if (!Object.hasOwn(MEDIA, kind)) return undefined;
  const id = nextId();
  const file = { file_id: `file-${id}`, file_unique_id: `unique-${id}`, ...MEDIA[kind as MediaKind] };
  return { [kind]: kind === "photo" ? [file] : file };
}
