import { randomBytes, randomInt } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { describeValue } from "../options/check.js";
import type { Body } from "./body.js";
import { findEntities } from "./formatting/find-entities.js";
import { isRecord, listOf, recordOf, textOf } from "./parameters.js";
import type {
  ButtonPressUpdate,
  Chat,
  EditUpdate,
  InlineQueryUpdate,
  Invoice,
  MediaKind,
  Message,
  MessageUpdate,
  Overrides,
  PaymentMessage,
  PreCheckoutUpdate,
  Purchase,
  TextMessage,
  User,
} from "./update-types.js";

const USER: User = { id: 1001, is_bot: false, first_name: "Tester", language_code: "en" };
/** A builder does not know the bot, so `pushUpdate` puts it in place of this one. */
const BOT: User = { id: 1, is_bot: true, first_name: "Test bot" };
const GROUP_ID = -1_001_000_000_001;
/** The only period that Telegram sells, in seconds. */
const MONTH = 2_592_000;

const PICTURE = { width: 512, height: 512 };
const MEDIA: Record<MediaKind, object> = {
  photo: PICTURE,
  document: { file_name: "document.pdf", mime_type: "application/pdf" },
  video: { ...PICTURE, duration: 3 },
  animation: { ...PICTURE, duration: 3, file_name: "animation.mp4", mime_type: "video/mp4" },
  audio: { duration: 3 },
  voice: { duration: 3 },
  sticker: { ...PICTURE, type: "regular", is_animated: false, is_video: false },
};

// High enough to stay clear of the ids that a test picks by hand.
let lastId = 1_000_000;

export const nextId = (): number => ++lastId;
export const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

export function newToken(botId = randomInt(10 ** 11, 10 ** 12)): string {
  return `${botId}:${randomBytes(26).toString("base64url")}`;
}

/**
 * Builders of updates. Each takes overrides last.
 *
 * @example
 * await telegram.pushUpdate(updates.command("buy 2 apples", { from: { id: 7, language_code: "es" } }));
 */
export const updates = {
  /** A text message. Its commands, links, mentions and hashtags are marked, as Telegram marks them. */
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
      inline_query: { id: String(nextId()), from: userOf(from), query, offset: "", ...rest },
    };
  },

  /** The question that Telegram asks before it takes the money. Give an invoice, or only its payload. */
  preCheckout(invoice: Invoice | string, overrides: Overrides = {}): PreCheckoutUpdate {
    const { update_id = nextId(), from, chat, ...rest } = overrides;
    const { purchase, payer } = readInvoice("updates.preCheckout()", invoice, from);
    return { update_id, pre_checkout_query: { id: String(nextId()), from: payer, ...purchase, ...rest } };
  },

  /** The message that tells of a payment. `successful_payment` in the overrides is merged with its own. */
  payment: (invoice: Invoice | string, overrides: Overrides = {}): MessageUpdate<PaymentMessage> =>
    paymentUpdate("payment", invoice, overrides),

  /** A later payment of a subscription. No checkout comes before it. */
  renewal: (invoice: Invoice | string, overrides: Overrides = {}): MessageUpdate<PaymentMessage> =>
    paymentUpdate("renewal", invoice, overrides),
};

export const userOf = (given: Overrides["from"]): User => ({ ...USER, ...given });

export function totalOf({ prices }: Body): number {
  return listOf(prices).reduce((sum: number, price) => sum + Number(recordOf(price).amount), 0);
}

function readInvoice(caller: string, given: Invoice | string, from: Overrides["from"]) {
  const invoice: Invoice = typeof given === "string" ? { payload: given } : recordOf(given);
  const { payload, currency = "XTR", total_amount = totalOf(invoice) || 100, chat_id } = invoice;
  if (payload === undefined) {
    throw new TypeError(
      `${caller}: expected a payload or an invoice that has one, not ${describeValue(given)}.`,
    );
  }
  const purchase: Purchase = { currency, total_amount, invoice_payload: textOf(payload) };
  const payer = userOf({ ...(Number(chat_id) > 0 && { id: Number(chat_id) }), ...from });
  return { purchase, payer, period: Number(invoice.subscription_period) };
}

function paymentUpdate(kind: "payment" | "renewal", invoice: Invoice | string, overrides: Overrides) {
  const { from, successful_payment: given, ...rest } = overrides;
  const { purchase, payer, period } = readInvoice(`updates.${kind}()`, invoice, from);
  const recurs = kind === "renewal" || period > 0;
  const successful_payment: PaymentMessage["successful_payment"] = {
    ...purchase,
    ...(recurs && { subscription_expiration_date: nowInSeconds() + (period || MONTH), is_recurring: true }),
    ...(recurs && kind === "payment" && { is_first_recurring: true }),
    telegram_payment_charge_id: `charge-${nextId()}`,
    provider_payment_charge_id: `provider-charge-${nextId()}`,
    ...recordOf(given),
  };
  return messageUpdate({ successful_payment }, { ...rest, from: payer });
}

function messageUpdate<Fields extends object>(
  fields: Fields,
  { update_id = nextId(), from, chat, ...rest }: Overrides,
): MessageUpdate<Message & Fields> {
  const sender = userOf(from);
  const message = { message_id: nextId(), date: nowInSeconds(), chat: chatOf(chat, sender), from: sender };
  const content: Body = { ...fields, ...rest };
  const marks = { ...marksOf(content.text, "entities"), ...marksOf(content.caption, "caption_entities") };
  return { update_id, message: { ...message, ...fields, ...marks, ...rest } };
}

function marksOf(text: unknown, field: string): object {
  const entities = typeof text === "string" ? findEntities(text) : [];
  return entities.length > 0 ? { [field]: entities } : {};
}

function textFields(caller: string, text: string): Pick<TextMessage, "text"> {
  if (typeof text !== "string") throw new TypeError(`${caller}: expected text, not ${describeValue(text)}.`);
  return { text };
}

/** The bot as it stands in a message, without what only `getMe` tells. */
export function senderOf({ id, is_bot, first_name, last_name, username }: User): User {
  return { id, is_bot, first_name, ...(last_name && { last_name }), username };
}

/** Makes `me` the sender of the message that bears a pressed button, unless the test has named another. */
export function signPressedMessage({ callback_query: press }: Body, me: User): void {
  const message = isRecord(press) ? press.message : undefined;
  if (isRecord(message) && isDeepStrictEqual(message.from, BOT)) message.from = senderOf(me);
}

export function chatOf(given: Overrides["chat"] = {}, user: User = USER): Chat {
  const type = given.type ?? ((given.id ?? user.id) < 0 ? "supergroup" : "private");
  const own =
    type === "private" ? { id: user.id, first_name: user.first_name } : { id: GROUP_ID, title: "Test group" };
  return { ...own, ...given, type } as Chat;
}

function fileOf(kind: MediaKind): Body {
  const id = nextId();
  return { file_id: `file-${id}`, file_unique_id: `unique-${id}`, ...MEDIA[kind] };
}

/** The fields that a message of this kind has, if it is a kind of media. */
export function mediaOf(kind: string): Body | undefined {
  if (!Object.hasOwn(MEDIA, kind)) return undefined;
  const file = fileOf(kind as MediaKind);
  if (kind !== "animation") return { [kind]: kind === "photo" ? [file] : file };
  // For the sake of old bots, an animation is a document too.
  const { width, height, duration, ...document } = file;
  return { animation: file, document };
}
