import type { BotState } from "../bot/bot-state.js";
import type { RequestParent } from "../bot/request.js";
import { currentContext } from "./context.js";
import type { UpdateRef } from "./update-ref.js";

/**
 * The update that a request of `bot` belongs to, if any. `own` is the update whose client sends it;
 * without one, the async context decides.
 */
export function attribute(bot: BotState, own: UpdateRef | undefined): RequestParent | undefined {
  const context = currentContext();
  const ref = own ?? (context?.ref.inFlight.bot === bot ? context.ref : undefined);
  if (ref === undefined) return undefined;
  const event = context?.ref === ref ? context.event : ref.event;
  const { updateId } = ref.inFlight.facts;
  return { event, updateId, watched: ref.watched || own === undefined, trace: event ? undefined : ref.trace };
}
