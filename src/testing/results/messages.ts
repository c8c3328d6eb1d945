import type { Body } from "../body.js";
import { flagOf, isRecord, listOf, recordOf, textOf } from "../parameters.js";

/** So that a long run does not grow without end. */
const KEPT = 10_000;

/** Names one message, given the message itself or a call that refers to it. */
export function messageKey(source: Body): string {
  if (source.inline_message_id) return textOf(source.inline_message_id);
  const chat = isRecord(source.chat) ? source.chat.id : source.chat_id;
  // Every ephemeral message has the message_id 0.
  const id = source.ephemeral_message_id ? `ephemeral ${source.ephemeral_message_id}` : source.message_id;
  return [source.business_connection_id, chat, id].map(textOf).join(" ");
}

/** The latest messages of updates and results, for the results of edits, replies and forwards to build on. */
export class Messages {
  /** The calls that made invoices, oldest first. */
  readonly invoices: Body[] = [];
  readonly #byKey = new Map<string, Body>();
  /** The reply keyboard of each chat, with the message that brought it. */
  readonly #keyboards = new Map<unknown, { key: string; buttons: unknown[] }>();

  /** The messages, newest first, each with the buttons of its reply keyboard if that is still up. */
  *shown(): Iterable<{ message: Body; keyboard: unknown[] }> {
    for (const [key, message] of [...this.#byKey].reverse()) {
      const keyboard = this.#keyboards.get(recordOf(message.chat).id);
      yield { message, keyboard: keyboard?.key === key ? keyboard.buttons : [] };
    }
  }

  /** Notes what a call shows that its message does not tell. */
  sent(body: Body, message: unknown): void {
    if (body.prices && this.invoices.push(body) > KEPT) this.invoices.shift();
    const { keyboard, remove_keyboard } = recordOf(body.reply_markup);
    if (!isMessage(message) || !(keyboard || flagOf(remove_keyboard))) return;
    const chat = recordOf(message.chat).id;
    this.#keyboards.set(chat, { key: messageKey(message), buttons: listOf(keyboard).flat() });
    if (this.#keyboards.size > KEPT) this.#keyboards.delete(this.#keyboards.keys().next().value);
  }

  forget(reference: Body): void {
    this.#byKey.delete(messageKey(reference));
  }

  find(reference: Body): Body | undefined {
    return this.#byKey.get(messageKey(reference));
  }

  pushed(update: Body): void {
    this.keep(Object.values(update));
    const pressed = isRecord(update.callback_query) ? update.callback_query.message : undefined;
    if (isRecord(pressed) && !this.find(pressed)) this.keep(pressed);
  }

  /** Keeps `value` if it is a message, or the messages in it if it is a list. */
  keep(value: unknown): void {
    for (const message of [value].flat()) {
      if (!isMessage(message)) continue;
      this.#byKey.set(messageKey(message), message);
      if (this.#byKey.size > KEPT) this.#byKey.delete(this.#byKey.keys().next().value ?? "");
    }
  }
}

/** A change of reactions names a message too, but is none. */
function isMessage(value: unknown): value is Body {
  return (
    isRecord(value) && "message_id" in value && "chat" in value && !value.new_reaction && !value.reactions
  );
}
