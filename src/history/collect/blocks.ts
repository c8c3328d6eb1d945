import type { BaseEvent, Subscriber } from "../../core/public.js";
import { read } from "../../util/values.js";
import type { BlockEntry } from "../entry.js";
import { stamp } from "../stamp.js";
import type { Ending } from "./updates.js";

/** Makes an entry whenever Telegram tells that a user has blocked the bot, or unblocked it. */
export function collectBlocks(emit: (entry: BlockEntry) => void): Subscriber {
  const add = ({ bot }: BaseEvent, chatId: number | undefined, blocked: boolean): void => {
    // A private chat has its user's id. Any other is negative.
    if (chatId !== undefined && chatId > 0)
      emit({ kind: "block", ...stamp({ bot, time: Date.now() }), userId: chatId, blocked });
  };
  const noteRefusal = (event: Ending<"request">): void => {
    if (event.reason === "blocked") add(event, event.chatId, true);
  };
  return {
    "update.start"(event) {
      if (event.type !== "my_chat_member") return;
      const status = read(read(read(event.update, "my_chat_member"), "new_chat_member"), "status");
      if (status !== undefined) add(event, event.chatId, status === "kicked");
    },
    "request.stop": noteRefusal,
    "request.exception": noteRefusal,
  };
}
