import { type RequestReason, routineReasons } from "../../telegram/reasons.js";
import { limits } from "../../util/limits.js";
import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import { ownChatOf } from "../bot/recent-chats.js";
import { channels } from "../events/channels.js";
import { publish } from "../events/publish.js";
import { about, known } from "./about.js";
import { type Chat, Wait } from "./wait.js";

// A message has failed in an update. If the error escapes, that tells of it. These tell of it otherwise.

export interface FailedMessage extends Pick<InFlightUpdate, "handler" | "site"> {
  readonly method: string;
  readonly chat: Chat;
  readonly reason: RequestReason;
  readonly code?: number | undefined;
  readonly description?: string | undefined;
  /** Seconds. */
  readonly retryAfter?: number | undefined;
  readonly migrateToChatId?: number | undefined;
}

export function noteFailedMessage(bot: BotState, update: InFlightUpdate, message: FailedMessage): void {
  if (update.replies.hasFailed) return;
  const { chat, retryAfter = 0 } = message;
  // Several tries at one chat are one loss, and the first shows its cause.
  const earlier = [...(update.replies.waits ?? [])].find((one) => one.kind === "reply" && one.isFor(chat));
  const fresh = earlier ? undefined : waitAfter(bot, update, message);
  if (fresh && !fresh.open()) return;
  fresh?.followUpdate();
  (earlier ?? fresh)?.allow(limits.replyPatience, retryAfter * 1000);
}

function waitAfter(bot: BotState, update: InFlightUpdate, message: FailedMessage): Wait | undefined {
  const { chat, reason } = message;
  const isRoutine = routineReasons.includes(reason);
  if (chat === ownChatOf(update))
    return isRoutine || !channels["reply.lost"].hasSubscribers
      ? undefined
      : new LostReply(bot, update, message);
  // People block bots, and one who writes in a group may never have started this one.
  const isPerson = typeof chat === "number" && chat > 0;
  const isFault = !isRoutine || (isPerson ? reason === "chat_not_found" : OUT_OF_REACH.includes(reason));
  const isWorthWaiting = isFault && chat !== update.facts.userId && !isBroadcast(update);
  return isWorthWaiting && channels.warning.hasSubscribers ? new LostNotice(bot, update, message) : undefined;
}

const OUT_OF_REACH: readonly RequestReason[] = [
  "blocked",
  "forbidden",
  "chat_not_found",
  "chat_migrated",
  "thread_not_found",
];

function isBroadcast({ replies }: InFlightUpdate): boolean {
  return (replies.otherChats?.size ?? 0) > limits.sideChats;
}

/** A message for the update's own chat. */
class LostReply extends Wait {
  readonly #message: FailedMessage;

  constructor(bot: BotState, update: InFlightUpdate, message: FailedMessage) {
    super("reply", bot, update, [message.chat, update.facts.userId]);
    this.#message = message;
  }

  protected giveUp(): void {
    const { method, reason, code: errorCode, description, handler, site } = this.#message;
    const fields = { ...about(this.update, handler), method, reason, ...known({ errorCode, description }) };
    publish("reply.lost", this.bot, fields, { site });
  }
}

/** A message for another chat, such as the staff's. The bot may not mind its loss, so that is only a note. */
class LostNotice extends Wait {
  readonly #message: FailedMessage;
  readonly #looseBefore: number;

  constructor(bot: BotState, update: InFlightUpdate, message: FailedMessage) {
    super("reply", bot, update, [message.chat, message.migrateToChatId]);
    this.#message = message;
    this.#looseBefore = bot.looseMessages;
  }

  protected giveUp(): void {
    // Of a broadcast that outlives its update, only the first messages are the update's.
    if (isBroadcast(this.update) || this.bot.looseMessages - this.#looseBefore >= limits.sideChats) return;
    const { method, reason, handler } = this.#message;
    const advice = OUT_OF_REACH.includes(reason)
      ? "Check that chat's id, and that the bot may write there."
      : "The log has the chat and Telegram's answer.";
    this.bot.warn(
      "send_failed",
      `${handler ? `The handler "${handler}"` : "The bot"} went on after ${method} to another chat had failed ` +
        `(${reason}), and nothing else reached that chat. ${advice}`,
      { level: "info", handler, updateId: this.update.facts.updateId },
    );
  }
}
