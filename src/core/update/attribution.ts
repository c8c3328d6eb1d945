import { isVisibleCall, repliesTo } from "../../telegram/calls.js";
import { read } from "../../util/values.js";
import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import type { ApiCall, RequestParent } from "../bot/request.js";
import { hasAsyncContext } from "../events/async-storage.js";
import { currentContext, isDetached, type UpdateContext } from "./context.js";
import type { UpdateRef } from "./update-ref.js";

/**
 * Decides which update a request of `bot` belongs to. No update is better than the wrong one.
 *
 * There are two witnesses, and either can mislead. `own` is the update whose client sends the call, but a
 * service may have kept that client. The async context names the update that started the running code,
 * but that may be a worker or a queue that now serves somebody else.
 */
export function attribute(bot: BotState, call: ApiCall, own: UpdateRef | undefined): RequestParent {
  if (isDetached()) return { event: undefined };
  const context = currentContext();
  const ref = choose(call, own, context?.ref.inFlight.bot === bot ? context : undefined);
  if (ref === undefined) {
    const addressed = hasAsyncContext() ? undefined : soleAddressee(bot, call);
    return { event: undefined, classified: addressed && follow(addressed, call) };
  }
  const { inFlight } = ref;
  const event = context?.ref === ref ? context.event : ref.event;
  return {
    event,
    updateId: inFlight.facts.updateId,
    late: inFlight.ended,
    trace: event ? undefined : ref.trace,
    classified: inFlight.watched ? follow(inFlight, call) : undefined,
  };
}

function choose(
  call: ApiCall,
  own: UpdateRef | undefined,
  context: UpdateContext | undefined,
): UpdateRef | undefined {
  const ambient = context?.ref;
  if (ambient === undefined || ambient === own) return own;
  const answers = ({ inFlight }: UpdateRef): boolean => repliesTo(inFlight.facts, call.method, call.payload);
  // What an update has left behind keeps only the calls that go back to it. A step may outlast it, as at a timeout.
  const isRunning = !ambient.inFlight.ended || context?.clock?.stopped === false;
  if (own === undefined) return isRunning || answers(ambient) ? ambient : undefined;
  if (answers(own) !== answers(ambient)) return answers(own) ? own : ambient;
  return own.inFlight.ended && !ambient.inFlight.ended ? ambient : own;
}

/**
 * With the async context off, a call through the bot's own client names no update. The outcome and first
 * reply of the one unfinished update that it goes back to should still count it.
 */
function soleAddressee(bot: BotState, { method, payload }: ApiCall): InFlightUpdate | undefined {
  let found: InFlightUpdate | undefined;
  for (const update of bot.inFlight) {
    if (!update.watched || !repliesTo(update.facts, method, payload)) continue;
    if (found) return undefined;
    found = update;
  }
  return found;
}

/** Counts a call as the update's, and returns what notes its first reply. */
function follow(update: InFlightUpdate, { method, payload }: ApiCall): RequestParent["classified"] {
  update.calls++;
  return ({ kind }) => {
    if (kind !== "ok" || update.firstReply !== undefined || !isVisibleCall(method)) return;
    // A note to an admin is no reply. An edit of an inline message names no chat at all.
    const elsewhere = read(payload, "chat_id") !== undefined && !repliesTo(update.facts, method, payload);
    if (!elsewhere) update.firstReply = performance.now() - update.startedAt;
  };
}
