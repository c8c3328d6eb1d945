import { shared } from "../../util/shared.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import { allBots } from "../bot/registry.js";
import { UpdateRef } from "../bot/update-ref.js";
import { holdAsyncContext } from "../events/async-storage.js";
import { currentContext, handlerIn, isDetached, type UpdateContext } from "./context.js";
import { refOf, stateOf } from "./update-state.js";

/** The update in progress. */
export interface Current {
  bot: string;
  updateId?: number | undefined;
  chatId?: number | undefined;
  userId?: number | undefined;
  /** Absent until a handler has matched. */
  handler?: string | undefined;
  /** True in work that the update started and has outlived it, which may by now serve somebody else. */
  ended?: true;
}

/** The updates that were in flight with no async context when it was first asked for. */
const state = shared("current", () => ({ earlier: undefined as InFlightUpdate[] | undefined }));

/**
 * The update that the calling code works for, or `undefined` outside one.
 *
 * The first call turns the async context on. Make that call at start-up: updates that began
 * earlier cannot be told apart, so they are recognised only while there is just one of them.
 *
 * @example
 * const logger = pino({ mixin: () => ({ ...current() }) });
 */
export function current(): Current | undefined {
  const context = findContext();
  if (context === undefined) return undefined;
  const { bot, facts, ended } = context.ref.inFlight;
  const { updateId, chatId, userId } = facts;
  const found: Current = { bot: bot.bot, updateId, chatId, userId, handler: handlerIn(context).handler };
  if (ended) found.ended = true;
  return found;
}

/** Turns the async context on for good. */
export function keepAsyncContext(): readonly InFlightUpdate[] {
  if (state.earlier === undefined) {
    holdAsyncContext();
    state.earlier = allBots().flatMap((bot) => [...bot.inFlight].filter((one) => !one.hasAsyncContext));
  }
  return state.earlier;
}

export function isAsyncContextKept(): boolean {
  return state.earlier !== undefined;
}

/** Where the calling code stands, for the functions that a bot calls itself. */
export function findContext(): UpdateContext | undefined {
  const earlier = keepAsyncContext();
  const context = currentContext();
  if (context || isDetached()) return context;
  // If there were several, this code could be a timer of one that has ended, so none is chosen.
  const sole = earlier.length === 1 ? earlier[0] : undefined;
  if (sole === undefined || sole.ended) return undefined;
  const ref = refOf(sole) ?? new UpdateRef(sole, undefined);
  return { ref, event: ref.event };
}

/** Whether the calling code only repeats what a conversation did for an earlier update, and so counts for nothing. */
export function isReplay(context: UpdateContext | undefined): boolean {
  const step = context && (context.step ?? stateOf(context.ref)?.latestStep);
  return step?.isReplaying?.() === true;
}
