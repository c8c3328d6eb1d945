import { addressOf, repliesTo, targetChat } from "../../telegram/calls.js";
import { methodOf } from "../../telegram/methods.js";
import { limits } from "../../util/limits.js";
import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import type { ApiCall, RequestParent } from "../bot/request.js";
import type { UpdateRef } from "../bot/update-ref.js";
import { hasAsyncContext } from "../events/async-storage.js";
import { followCall } from "../replies/calls.js";
import { currentContext, handlerIn, isDetached, type UpdateContext } from "./context.js";

/**
 * Decides which update a request of `bot` belongs to. No update is better than the wrong one.
 *
 * There are two clues. `own` is the update whose client sends the call, but a service may have kept that
 * client. The async context names the update that started the running code, but that code may be a queue
 * which now serves another user.
 */
export function attribute(bot: BotState, call: ApiCall, own: UpdateRef | undefined): RequestParent {
  if (isDetached()) return { event: undefined, ...follow(bot, call, undefined) };
  const context = currentContext();
  const ref = choose(call, own, context?.ref.inFlight.bot === bot ? context : undefined);
  if (
    ref === undefined ||
    isOvertaken(bot, call, ref, context) ||
    isContested(bot, call, ref, own, context)
  ) {
    // The call gets no `updateId`. It still counts towards the likeliest update's outcome and first reply.
    const likeliest = ref?.inFlight.ended === false ? ref.inFlight : soleAddressee(bot, call);
    return {
      event: undefined,
      ...follow(bot, call, likeliest ?? (ref ? undefined : stillUnanswered(bot, call))),
    };
  }
  const event = context?.ref === ref ? context.event : ref.event;
  const step = context?.ref === ref ? handlerIn(context) : ref.inFlight;
  return { event, update: ref, handler: step.handler, ...follow(bot, call, ref.inFlight, step) };
}

function choose(
  call: ApiCall,
  own: UpdateRef | undefined,
  context: UpdateContext | undefined,
): UpdateRef | undefined {
  const ambient = context?.ref;
  if (ambient === undefined || ambient === own) return own;
  const answers = ({ inFlight }: UpdateRef): boolean => repliesTo(inFlight.facts, call.method, call.payload);
  // After its end, an update owns only the calls to its own chat, user or query.
  if (own === undefined) return isRunning(ambient, context) || answers(ambient) ? ambient : undefined;
  if (answers(own) !== answers(ambient)) return answers(own) ? own : ambient;
  return own.inFlight.ended && !ambient.inFlight.ended ? ambient : own;
}

/** A step may outlast its update, as at a timeout or beside a fork that has failed. */
function isRunning(ref: UpdateRef, context: UpdateContext | undefined): boolean {
  return !ref.inFlight.ended || (context?.ref === ref && context.step?.ended === false);
}

/**
 * Whether the call could belong to another unfinished update too. A queue runs each job in the async
 * context of the one before, and a worker may use the client of the update that started it.
 */
function isContested(
  bot: BotState,
  call: ApiCall,
  ref: UpdateRef,
  own: UpdateRef | undefined,
  context: UpdateContext | undefined,
): boolean {
  const { method, payload } = call;
  const running = isRunning(ref, context);
  // Any two of these remove the doubt: the update's own client sends the call, the update is running, the call
  // goes to its chat, user or query.
  if (ref === own && running) return false;
  if ((ref === own || running) && repliesTo(ref.inFlight.facts, method, payload)) return false;
  return methodOf(method).isPartOfReply && bot.inFlight.from(addressOf(method, payload)).size > 0;
}

/** What an update has left running may by now answer a later update of its chat. Only its query is still its own. */
function isOvertaken(
  bot: BotState,
  call: ApiCall,
  ref: UpdateRef,
  context: UpdateContext | undefined,
): boolean {
  if (isRunning(ref, context) || !bot.recentChats.isSuperseded(ref.inFlight)) return false;
  return !(methodOf(call.method).answersQuery && repliesTo(ref.inFlight.facts, call.method, call.payload));
}

/** The unfinished update that a call goes back to, if there is just one. */
function soleAddressee(bot: BotState, { method, payload }: ApiCall): InFlightUpdate | undefined {
  const [first, second] = bot.inFlight.from(addressOf(method, payload));
  return second ? undefined : first;
}

/** With no async context, the one sign of a late reply is that its chat's latest update still waits for one. */
function stillUnanswered(bot: BotState, { payload }: ApiCall): InFlightUpdate | undefined {
  const latest = hasAsyncContext() ? undefined : bot.recentChats.latestIn(targetChat(payload));
  if (!latest?.ended || latest.firstReply !== undefined) return undefined;
  return performance.now() - latest.startedAt < limits.lateReplyGuess ? latest : undefined;
}

/** Counts a call as the update's, and returns what notes how it ends. */
function follow(
  bot: BotState,
  call: ApiCall,
  update: InFlightUpdate | undefined,
  step: Pick<InFlightUpdate, "handler" | "site"> | undefined = update,
): Pick<RequestParent, "ending" | "classified"> {
  if (!update?.watched) return followCall(bot, call, undefined);
  update.calls++;
  return followCall(bot, call, { update, handler: step?.handler, site: step?.site });
}
