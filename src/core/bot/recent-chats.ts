import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import type { InFlightUpdate } from "./in-flight.js";

/** The chat of an update, or for one that has none, such as an inline query, that of its user. */
export function ownChatOf({ facts }: InFlightUpdate): number | undefined {
  return facts.chatId ?? facts.userId;
}

/** The update that began last in each of a bot's latest chats. */
export class RecentChats {
  readonly #latest = new LruMap<number, InFlightUpdate>(limits.recentChats);

  began(update: InFlightUpdate): void {
    const chat = ownChatOf(update);
    if (chat !== undefined) this.#latest.set(chat, update);
  }

  latestIn(chat: number | undefined): InFlightUpdate | undefined {
    return chat === undefined ? undefined : this.#latest.peek(chat);
  }

  /** Whether a later update of its chat has begun. In a chat that is forgotten, one may have. */
  isSuperseded(update: InFlightUpdate): boolean {
    const chat = ownChatOf(update);
    return chat !== undefined && this.latestIn(chat) !== update;
  }
}
