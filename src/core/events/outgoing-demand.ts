import { shared } from "../../util/shared.js";
import { reportOwnFault } from "./subscriber-errors.js";

// A client does more work while its channels are heard. So they are heard only from the first update
// after a subscriber has asked for outgoing calls, and until the last such subscriber has gone.

const demand = shared("outgoingCalls", () => ({ holders: 0, stops: new Map<string, () => void>() }));

/** Asks for outgoing calls as operations, until the returned function is called. */
export function wantOutgoingCalls(): () => void {
  demand.holders++;
  return () => {
    if (--demand.holders > 0) return;
    for (const stop of demand.stops.values()) stop();
    demand.stops.clear();
  };
}

/** Calls `listen` if outgoing calls are wanted and those `clients` are not yet heard. It returns what stops it. */
export function meetDemand(clients: string, listen: () => () => void): void {
  if (demand.holders === 0 || demand.stops.has(clients)) return;
  try {
    demand.stops.set(clients, listen());
  } catch (error) {
    // A host's channels may lack something. That must not cost the update, nor be tried for each.
    demand.stops.set(clients, () => {});
    reportOwnFault(error);
  }
}
