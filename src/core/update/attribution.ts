import { addressOf, repliesTo } from "../../telegram/calls.js";
import { methodOf } from "../../telegram/methods.js";
import { read } from "../../util/values.js";
import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import type { ApiCall, RequestParent } from "../bot/request.js";
import type { UpdateRef } from "../bot/update-ref.js";
import { currentContext, isDetached, type UpdateContext } from "./context.js";

/**
 * Decides which update a request of `bot` belongs to. No update is better than the wrong one.
 *
 * There are two clues. `own` is the update whose client sends the call, but a service may have kept that
 * client. The async context names the update that started the running code, but that code may be a queue
 * which now serves another user.
 */
export function attribute(bot: BotState, call: ApiCall, own: UpdateRef | undefined): RequestParent {
  if (isDetached()) return { event: undefined };
  const context = currentContext();
  const ref = choose(call, own, context?.ref.inFlight.bot === bot ? context : undefined);
  if (ref === undefined || isContested(bot, call, ref, own, context)) {
    // The call gets no `updateId`. It still counts towards the likeliest update's outcome and first reply.
    const likeliest = ref?.inFlight.ended === false ? ref.inFlight : soleAddressee(bot, call);
    return { event: undefined, ending: likeliest && follow(likeliest, call) };
  }
  const event = context?.ref === ref ? context.event : ref.event;
  return { event, update: ref, ending: follow(ref.inFlight, call) };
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

/** The unfinished update that a call goes back to, if there is just one. */
function soleAddressee(bot: BotState, { method, payload }: ApiCall): InFlightUpdate | undefined {
  const [first, second] = bot.inFlight.from(addressOf(method, payload));
  return second ? undefined : first;
}

/** Counts a call as the update's, and returns what notes its first reply. */
function follow(update: InFlightUpdate, { method, payload }: ApiCall): RequestParent["ending"] {
  if (!update.watched) return undefined;
  update.calls++;
  return ({ kind }) => {
    if (kind !== "ok" || update.firstReply !== undefined || !methodOf(method).isVisible) return undefined;
    // A note to an admin is no reply. An edit of an inline message names no chat at all.
    const elsewhere = read(payload, "chat_id") !== undefined && !repliesTo(update.facts, method, payload);
    if (!elsewhere) update.firstReply = performance.now() - update.startedAt;
    return update.firstReply;
  };
}
