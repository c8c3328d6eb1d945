import { shared } from "../../util/shared.js";
import { reportOwnFault } from "./subscriber-errors.js";

// A client does more work while its channels are heard. So they are heard only from the first update
// after a subscriber has asked for outgoing calls, and until the last such subscriber has gone.

const demand = shared("outgoingCalls", () => ({ holders: 0, stop: undefined as (() => void) | undefined }));

/** Asks for outgoing calls as operations, until the returned function is called. */
export function wantOutgoingCalls(): () => void {
  demand.holders++;
  return () => {
    if (--demand.holders > 0) return;
    demand.stop?.();
    demand.stop = undefined;
  };
}

/** Calls `listen` if outgoing calls are wanted and not yet heard. It returns what stops it. */
export function meetDemand(listen: () => () => void): void {
  if (demand.holders === 0 || demand.stop) return;
  try {
    demand.stop = listen();
  } catch (error) {
    // A host's channels may lack something. That must not cost the update, nor be tried for each.
    demand.stop = () => {};
    reportOwnFault(error);
  }
}
