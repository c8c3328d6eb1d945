import type { CallBegan, Check, CheckedBot, InFlightUpdate, StepLabel } from "../core/adapter-api.js";
import { targetChat } from "../telegram/calls.js";
import { messageOf } from "../telegram/input.js";
import { textParameter } from "../telegram/parameters.js";
import { asNumber, read } from "../util/values.js";
import { askingUpdate, blaming, stepOf, subject } from "./culprit.js";

/** An update from a forum topic, or from a thread of replies that is no topic. */
interface Threaded {
  readonly thread: string;
  readonly isTopic: boolean;
  /** Whether its user has seen something there. A message to General beside that is meant. */
  isAnswered: boolean;
  /** Set once a message has gone to General. */
  strayed?: { readonly by: StepLabel | undefined };
}

const IN_GENERAL =
  "answered a message from a forum topic in General, where its user may not look. Pass that message's " +
  "message_thread_id with the answer.";
const NO_TOPIC =
  "passed on the message_thread_id of a message that is in no topic, so Telegram refused the answer. A reply " +
  "has such an id too. Pass it only if is_topic_message is true.";

/** An answer misses the forum topic of its question, or names a topic that is none. */
export function replyOutsideTopic(bot: CheckedBot): Check {
  const threaded = new WeakMap<InFlightUpdate, Threaded>();
  /** Most bots are in no forum, and need not look for the update of each call. */
  let hasSeenThread = false;

  const note = (step: StepLabel | undefined, update: InFlightUpdate, what: string): void =>
    bot.warn("reply_outside_topic", `${subject(step)} ${what}`, { ...blaming(step, update), level: "info" });

  const answered = (payload: unknown, known: InFlightUpdate | undefined): InFlightUpdate | undefined => {
    const chatId = hasSeenThread ? targetChat(payload) : undefined;
    const update = chatId === undefined ? undefined : askingUpdate(bot, known, chatId);
    return update?.facts.chatId === chatId ? update : undefined;
  };

  const markAnswered = (update: InFlightUpdate | undefined): undefined => {
    const state = update && threaded.get(update);
    if (state) state.isAnswered = true;
  };
  const answersInPlace: CallBegan = (payload, known) => markAnswered(answered(payload, known));

  const judge = (update: InFlightUpdate): void => {
    const state = hasSeenThread ? threaded.get(update) : undefined;
    if (state?.strayed && !state.isAnswered) note(state.strayed.by, update, IN_GENERAL);
  };

  return {
    began(update, raw) {
      const message = messageOf(raw, update.facts.type);
      const thread = asNumber(read(message, "message_thread_id"));
      if (thread === undefined) return;
      hasSeenThread = true;
      const isTopic = read(message, "is_topic_message") === true;
      threaded.set(update, { thread: String(thread), isTopic, isAnswered: false });
    },
    sends(payload, known, method) {
      const update = answered(payload, known);
      const state = update && threaded.get(update);
      if (update === undefined || state === undefined) return undefined;
      const thread = textParameter(payload, "message_thread_id");
      const step = stepOf(update);
      if (!state.isTopic) {
        return (_accepted, _result, outcome) => {
          if (thread === state.thread && outcome.reason === "thread_not_found") note(step, update, NO_TOPIC);
        };
      }
      // A reply goes to the topic of the message that it quotes.
      const quotes = read(payload, "reply_parameters") ?? read(payload, "reply_to_message_id");
      if (thread !== "" || quotes != null) state.isAnswered = true;
      // To copy or forward a message to General is no answer to it.
      else if (method.key.startsWith("send")) state.strayed ??= { by: step };
      if (update.ended) judge(update);
      return undefined;
    },
    calls: {
      editmessagetext: answersInPlace,
      editmessagecaption: answersInPlace,
      editmessagemedia: answersInPlace,
      editmessagereplymarkup: answersInPlace,
      deletemessage: answersInPlace,
      setmessagereaction: answersInPlace,
      answercallbackquery: (payload, known) =>
        markAnswered(textParameter(payload, "text") ? known : undefined),
    },
    ended: judge,
  };
}
