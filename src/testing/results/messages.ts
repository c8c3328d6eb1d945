import type { Body } from "../body.js";
import { isRecord, textOf } from "../parameters.js";

/** So that a long run does not grow without end. */
const KEPT = 10_000;

/** Names one message, given the message itself or a call that refers to it. */
export function messageKey(source: Body): string {
  if (source.inline_message_id) return textOf(source.inline_message_id);
  const chat = isRecord(source.chat) ? source.chat.id : source.chat_id;
  return [source.business_connection_id, chat, source.message_id].map(textOf).join(" ");
}

/** The latest messages of updates and results, for the results of edits, replies and forwards to build on. */
export class Messages {
  readonly #byKey = new Map<string, Body>();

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
