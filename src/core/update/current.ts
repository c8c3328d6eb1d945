import { shared } from "../../util/shared.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import { allBots } from "../bot/registry.js";
import { holdAsyncContext } from "../events/async-storage.js";
import { currentContext } from "./context.js";

/** The update in progress. */
export interface Current {
  bot: string;
  updateId?: number | undefined;
  chatId?: number | undefined;
  userId?: number | undefined;
  /** Absent until a handler has matched. */
  handler?: string | undefined;
}

/** The updates that were in flight with no async context when `current()` first asked for one. */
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
  if (state.earlier === undefined) {
    holdAsyncContext();
    state.earlier = allBots().flatMap((bot) => [...bot.inFlight].filter((one) => !one.hasAsyncContext));
  }
  const context = currentContext();
  const update = context?.ref.inFlight ?? soleOf(state.earlier);
  if (update === undefined) return undefined;
  const { updateId, chatId, userId } = update.facts;
  return { bot: update.bot.bot, updateId, chatId, userId, handler: context?.handler ?? update.handler };
}

/** With several, the last one left could be mistaken for the timers that the others left behind. */
function soleOf([first, ...others]: readonly InFlightUpdate[]): InFlightUpdate | undefined {
  return others.length === 0 && !first?.ended ? first : undefined;
}
