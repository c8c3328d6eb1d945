import type { Check, CheckedBot } from "../core/adapter-api.js";
import { targetChat } from "../telegram/calls.js";
import { contentDigest } from "../telegram/content.js";
import { limits } from "../util/limits.js";
import { LruMap } from "../util/lru-map.js";
import { asString, isObject, read } from "../util/values.js";
import { askingUpdate, blaming, stepOf, subject } from "./culprit.js";

/** How clients say that the answer did not come. A bare ETIMEDOUT is a connection that was never made. */
const NO_ANSWER =
  /timed out|[tT]imeout|[aA]bort|ESOCKETTIMEDOUT|read ETIMEDOUT|ECONNRESET|socket hang up|UND_ERR_SOCKET/;
const NEVER_SENT = /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UNREACH|CONNECT_TIMEOUT|connect E|before secure TLS/;
const GATEWAY_TIMEOUT = 504;

/** A message that Telegram may have taken, though no answer came, is sent again. */
export function replyRepeated(bot: CheckedBot): Check {
  /** The last such message to each chat. */
  const unanswered = new LruMap<number, { digest: number; at: number }>(limits.followedByCheck);

  return {
    sends: (payload, known, method) => (accepted, _result, outcome) => {
      if (accepted && unanswered.size === 0) return;
      const chatId = targetChat(payload);
      const earlier = chatId === undefined ? undefined : unanswered.peek(chatId);
      if (chatId === undefined || (accepted && earlier === undefined)) return;
      const digest = contentDigest(method, payload);
      if (digest === undefined) return;
      if (!accepted) {
        const mayHaveArrived =
          outcome.httpStatus === GATEWAY_TIMEOUT ||
          (outcome.kind === "broken" && outcome.httpStatus === undefined && wasWritten(outcome.error));
        if (mayHaveArrived) unanswered.set(chatId, { digest, at: performance.now() });
        return;
      }
      unanswered.delete(chatId);
      if (earlier?.digest !== digest || performance.now() - earlier.at > limits.resendWithin) return;
      const update = askingUpdate(bot, known, chatId);
      const step = stepOf(update);
      bot.warn(
        "reply_repeated",
        `${subject(step)} repeated a ${method.name} call that had got no answer. Telegram may have taken the ` +
          "first too, so the user may have the message twice. Give the client a longer timeout, or retry only " +
          "what Telegram has refused.",
        { ...blaming(step, update), level: "info" },
      );
    },
    // A user who asks again expects the same answer again.
    began({ facts: { chatId } }) {
      if (unanswered.size > 0 && chatId !== undefined) unanswered.delete(chatId);
    },
  };
}

function wasWritten(error: unknown): boolean {
  const words: unknown[] = [];
  let link = error;
  for (let depth = 0; isObject(link) && depth < limits.causes; depth++) {
    words.push(read(link, "name"), read(link, "code"), read(link, "message"));
    link = read(link, "cause") ?? read(link, "error");
  }
  const text = words.map(asString).join(" ");
  return NO_ANSWER.test(text) && !NEVER_SENT.test(text);
}
