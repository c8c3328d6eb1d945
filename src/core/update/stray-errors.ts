import { unwrapped } from "../../util/wrapped-errors.js";
import { bots } from "../bot/registry.js";
import { updateBehind } from "../bot/request.js";
import { blameCaptured } from "../events/blame.js";
import { publish, UNKNOWN_BOT } from "../events/publish.js";
import { nearestTraced } from "../events/span-tree.js";
import { endSafely } from "../events/task.js";
import type { BotIdentity, StrayErrorName } from "../events/types.js";
import { updateFailed } from "../replies/updates.js";
import { handlerIn, type UpdateContext } from "./context.js";
import { findContext, isReplay } from "./current.js";
import { stateOf } from "./update-state.js";

/**
 * Tells of an error that the bot catches itself. It is logged, counted and reported once, and the update
 * in progress gets the outcome `error`. An error with no known update is still logged and reported.
 *
 * @example
 * try {
 *   await placeOrder(ctx);
 * } catch (error) {
 *   captureError(error);
 *   await ctx.reply("Sorry, please try again.");
 * }
 */
export function captureError(thrown: unknown): void {
  endSafely(() => {
    const error = unwrapped(thrown);
    const context = findContext();
    if (isReplay(context)) return;
    const update = context && stateOf(context.ref);
    const { culprit } = update ? update.errors.blame(error, 0) : blameCaptured(error);
    if (!culprit) return;
    // Work that outlives its update may now serve another user, so only its bot is certain.
    const where = context?.ref.inFlight.ended ? context.ref.inFlight.bot : context;
    publishStrayError("error.captured", error, true, where);
  });
}

/** Publishes an error that ended no span. `where` is its place in an update, or only its bot. */
export function publishStrayError(
  name: StrayErrorName,
  error: unknown,
  culprit: boolean,
  where: UpdateContext | BotIdentity | undefined,
): void {
  const failedIn = where && "ref" in where ? where.ref : updateBehind(error);
  if (failedIn && (culprit || name === "crash")) updateFailed(failedIn, error);
  if (where === undefined || !("ref" in where)) {
    publish(name, where ?? soleBot(), { culprit }, { error });
    return;
  }
  const { ref, event: parent } = where;
  const { bot, facts } = ref.inFlight;
  const { handler, site } = handlerIn(where);
  const { updateId, type, chatId, userId } = facts;
  const { traceId, spanId } = (parent && nearestTraced(parent)) ?? ref.trace ?? {};
  const known = Object.entries({ updateId, type, chatId, userId, handler, traceId, spanId });
  const fields = Object.fromEntries(known.filter(([, value]) => value !== undefined));
  publish(name, bot, { ...fields, culprit }, { error, parent, site });
}

/** The bot, if there is just one. */
export function soleBot(): BotIdentity {
  const [first, second] = bots();
  return first && !second ? first : UNKNOWN_BOT;
}
