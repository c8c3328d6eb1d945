import type { Check, CheckedBot, InFlightUpdate } from "../core/adapter-api.js";
import { targetChat } from "../telegram/calls.js";
import { limits } from "../util/limits.js";
import { LruMap } from "../util/lru-map.js";
import { asNumber, read } from "../util/values.js";
import { blaming, stepOf, subject } from "./culprit.js";

/** The exchange with other bots in one chat. */
interface Exchange {
  /** How often in a row another bot has answered our answer. */
  rounds: number;
  /** How many of the latest of those were replies to a message of ours. */
  quoting: number;
  /** Its latest message, until we have answered that. */
  asking?: InFlightUpdate | undefined;
  /** Our latest answer: when, after how many polls, and its date on Telegram's clock. */
  answer?: { readonly at: number; readonly polls: number; readonly date: number } | undefined;
}

/** This bot and another answer each other without end. A bot that only posts a lot does not wait for our answers. */
export function replyLoop(bot: CheckedBot): Check {
  const exchanges = new LruMap<number, Exchange>(limits.followedByCheck);
  const { quoting, plain } = limits.loop;
  let polls = 0;

  return {
    polled: () => void polls++,
    began(update, raw, via) {
      const { type, chatId, date = 0 } = update.facts;
      const message = type === "message" ? read(raw, type) : undefined;
      if (chatId === undefined || read(read(message, "from"), "is_bot") !== true) return;
      // A person who writes as a group or a channel has a bot for a stand-in.
      if (read(message, "sender_chat") !== undefined) return;
      const exchange = exchanges.get(chatId) ?? { rounds: 0, quoting: 0 };
      exchanges.set(chatId, exchange);
      // A message of theirs that we left unanswered breaks the row.
      const answer = exchange.asking ? undefined : exchange.answer;
      const pause = answer ? update.startedAt - answer.at : Infinity;
      const quotesUs = String(read(read(read(message, "reply_to_message"), "from"), "id")) === bot.botId;
      const cameAfter =
        answer !== undefined && date >= answer.date && (via !== "polling" || polls > answer.polls);
      exchange.rounds = cameAfter && pause < plain.within ? exchange.rounds + 1 : 0;
      exchange.quoting = quotesUs && pause < quoting.within ? exchange.quoting + 1 : 0;
      exchange.asking = update;
    },
    sends(payload) {
      const exchange = exchanges.size > 0 ? exchanges.peek(targetChat(payload) ?? 0) : undefined;
      const update = exchange?.asking;
      if (exchange === undefined || update === undefined) return undefined;
      exchange.asking = undefined;
      // Their next message may arrive before Telegram's answer to this call.
      const answer = { at: performance.now(), polls, date: 0 };
      exchange.answer = answer;
      const step = stepOf(update);
      return (accepted, result) => {
        answer.date = asNumber(read(result, "date")) ?? 0;
        if (!accepted || (exchange.rounds < plain.rounds && exchange.quoting < quoting.rounds)) return;
        bot.warn(
          "reply_loop",
          `${subject(step)} keeps answering another bot, which answers back each time, so the two fill the ` +
            "chat without end. Ignore a message whose from.is_bot is true, or limit how often a bot is answered.",
          blaming(step, update),
        );
      };
    },
  };
}
