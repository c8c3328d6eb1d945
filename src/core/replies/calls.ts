import { repliesTo, targetChat } from "../../telegram/calls.js";
import { methodOf } from "../../telegram/methods.js";
import { limits } from "../../util/limits.js";
import { asString, read } from "../../util/values.js";
import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import { ownChatOf } from "../bot/recent-chats.js";
import type { ApiCall, RequestOutcome, RequestParent } from "../bot/request.js";
import { noteFailedMessage } from "./failed-messages.js";
import { type Chat, type Wait, waitsFor } from "./wait.js";

/** The update that a call most likely serves, and the handler that makes it. */
export interface Maker extends Pick<InFlightUpdate, "handler" | "site"> {
  readonly update: InFlightUpdate;
}

/** Follows a call that begins, to learn what a user got by it. */
export function followCall(
  bot: BotState,
  call: ApiCall,
  maker: Maker | undefined,
): Pick<RequestParent, "ending" | "classified"> {
  const { isVisible, isMessage } = methodOf(call.method);
  if (!isVisible) return {};
  const ending = maker && ((outcome: RequestOutcome) => noteVisible(maker.update, call, outcome));
  return { ending, classified: isMessage ? followMessage(bot, call, maker) : undefined };
}

/** Gives the update's time to its first reply, if this is that reply. */
function noteVisible(update: InFlightUpdate, call: ApiCall, { kind }: RequestOutcome): number | undefined {
  if (kind !== "ok") return undefined;
  const { method, payload } = call;
  // The user sees the text of an answer to a button press, so it makes up for a message.
  if (update.replies.waits && methodOf(method).answersQuery && read(payload, "text"))
    for (const wait of update.replies.waits) if (wait.isFor(ownChatOf(update) ?? "")) wait.delivered();
  if (update.firstReply !== undefined) return undefined;
  // A note to an admin is no reply. An edit of an inline message names no chat at all.
  if (read(payload, "chat_id") !== undefined && !repliesTo(update.facts, method, payload)) return undefined;
  update.firstReply = performance.now() - update.startedAt;
  return update.firstReply;
}

function followMessage(bot: BotState, call: ApiCall, maker: Maker | undefined): RequestParent["classified"] {
  const update = maker?.update;
  const chat = chatOf(call, update);
  const isOwn = update !== undefined && chat === ownChatOf(update);
  if (update === undefined) bot.looseMessages++;
  else if (!isOwn) noteOtherChat(update, chat);
  const waiting = waitsFor(bot, chat);
  if (update === undefined && waiting.length === 0) return undefined;

  const beganAt = performance.now();
  for (const wait of waiting) wait.messageBegan();
  return (outcome) => {
    if (outcome.kind === "ok") {
      if (isOwn) update.replies.deliveredAt = Math.max(update.replies.deliveredAt ?? 0, beganAt);
      for (const wait of waitsFor(bot, chat)) wait.delivered();
    } else if (outcome.kind !== "cancelled") {
      // An edit that a later one has overtaken was not needed.
      const isReplaced = isOwn && (update.replies.deliveredAt ?? 0) > beganAt;
      // The message is as the bot wants it, or the user wants none.
      if (outcome.reason === "not_modified" || (isOwn && outcome.reason === "blocked"))
        closeReplies(waitsFor(bot, chat));
      else if (maker && !isReplaced) {
        const { handler, site } = maker;
        const { reason } = outcome;
        const answer = outcome.kind === "refused" ? outcome : { reason };
        noteFailedMessage(bot, maker.update, {
          ...answer,
          method: methodOf(call.method).name,
          chat,
          handler,
          site,
        });
      }
    }
    for (const wait of waiting) wait.messageEnded();
  };
}

function closeReplies(waits: readonly Wait[]): void {
  for (const wait of waits) if (wait.kind === "reply") wait.close();
}

function chatOf({ payload }: ApiCall, update: InFlightUpdate | undefined): Chat {
  const id = targetChat(payload);
  if (id !== undefined) return id;
  const own = update && read(payload, "inline_message_id") !== undefined ? ownChatOf(update) : undefined;
  return own ?? (asString(read(payload, "chat_id")) ?? "").slice(0, limits.nameLength);
}

function noteOtherChat({ replies }: InFlightUpdate, chat: Chat): void {
  replies.otherChats ??= new Set();
  if (replies.otherChats.size <= limits.sideChats) replies.otherChats.add(chat);
}
