import type {
  BegunHandler,
  CallBegan,
  Check,
  CheckedBot,
  InFlightUpdate,
  StepLabel,
} from "../core/adapter-api.js";
import { currentContext } from "../core/adapter-api.js";
import { targetChat } from "../telegram/calls.js";
import { contentDigest } from "../telegram/content.js";
import { limits } from "../util/limits.js";
import { LruMap } from "../util/lru-map.js";
import { describeStep } from "../util/site.js";
import { blaming } from "./culprit.js";

/** Tells one copy from another: its call in the async context, or without that its number. */
type Sender = object | number;

/** The copies of one handler that have begun on an update. */
interface Copies extends StepLabel {
  readonly addedBy: StepLabel | undefined;
  count: number;
  /** The first copy that is known to have replied. */
  replier?: Sender;
}

/** A chat's latest update, once a handler that was added at work has begun on it. */
interface Turn {
  readonly update: InFlightUpdate;
  copies: Copies;
  /** Whether the latest copy is yet to reach its first await. Until then, a call is surely its own. */
  isRunning: boolean;
  lastReply?: number | undefined;
}

/**
 * A handler registers another each time that it runs, and the copies all reply. Copies alone prove nothing,
 * as each may wait for a user of its own.
 */
export function handlerRepeated(bot: CheckedBot): Check {
  const turns = new LruMap<number, Turn>(limits.followedByCheck);

  const replies: CallBegan = (payload, _update, method) => {
    const turn = turns.size > 0 ? turns.peek(targetChat(payload) ?? 0) : undefined;
    if (turn === undefined) return undefined;
    const { copies } = turn;
    const sender = senderIn(turn);
    const reply = contentDigest(method, payload);
    const isByAnother = sender !== undefined && (copies.replier ?? sender) !== sender;
    const isSameAgain = copies.count > 1 && reply !== undefined && reply === turn.lastReply;
    if (isByAnother || isSameAgain) warn(bot, turn);
    copies.replier ??= sender;
    turn.lastReply = reply;
    return (accepted) => {
      // The same call after a failure is a retry.
      if (!accepted) turn.lastReply = undefined;
    };
  };

  return {
    sends: replies,
    calls: { editmessagetext: replies, editmessagecaption: replies },
    began({ facts: { chatId } }) {
      if (turns.size > 0 && chatId !== undefined) turns.delete(chatId);
    },
    handlerBegan(update, handler) {
      const { chatId } = update.facts;
      if (chatId === undefined || (!handler.added && turns.size === 0)) return;
      const known = turns.peek(chatId);
      if (known) known.isRunning = false;
      if (!handler.added) return;
      const isCopy = known?.update === update && isCopyOf(known.copies, handler);
      const { name, site, added } = handler;
      const turn: Turn = isCopy
        ? known
        : { update, copies: { name, site, addedBy: added.by, count: 0 }, isRunning: true };
      turn.copies.count++;
      turn.isRunning = true;
      turns.set(chatId, turn);
      queueMicrotask(() => {
        turn.isRunning = false;
      });
    },
  };
}

/** The copy that is making a call now, where that is sure. */
function senderIn({ update, copies, isRunning }: Turn): Sender | undefined {
  if (!update.hasAsyncContext) return isRunning ? copies.count : undefined;
  const { ref, step } = currentContext() ?? {};
  return ref?.inFlight === update && step?.step.added && isCopyOf(copies, step.step) ? step : undefined;
}

function isCopyOf({ name, site }: Copies, handler: BegunHandler): boolean {
  return name === handler.name && site?.file === handler.site?.file && site?.line === handler.site?.line;
}

function warn(bot: CheckedBot, { copies, update }: Turn): void {
  const { addedBy } = copies;
  const cause = addedBy
    ? `${describeStep(addedBy)} registers ${describeStep(copies)} each time that it runs`
    : `${describeStep(copies)} is registered again and again while the bot runs`;
  bot.warn(
    "handler_repeated",
    `${cause}, so one update now gets a reply from each copy. Register it once, at start-up.`,
    blaming(addedBy ?? copies, update),
  );
}
