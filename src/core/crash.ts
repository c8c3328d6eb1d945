import {
  crash,
  fateOfUncaught,
  holdCrash,
  ifHandlerExits,
  onUncaught,
  quotedRejection,
} from "../util/host/crash.js";
import { shared } from "../util/shared.js";
import { unwrapped } from "../util/wrapped-errors.js";
import { allBots } from "./bot/registry.js";
import { blameOnce } from "./events/blame.js";
import { flushBeforeCrash } from "./events/flush.js";
import { endSafely } from "./events/task.js";
import { currentContext } from "./update/context.js";
import { publishStrayError } from "./update/stray-errors.js";

// The end of the process on an uncaught error: one `crash` event, and then time for every subscriber to send.

// One watch for all copies of the package. A throw from it would change the exit code.
shared("crashWatch", () => onUncaught((error) => endSafely(() => noteUncaught(error))));

function noteUncaught(error: unknown): void {
  if (crash.begun) return;
  const fate = fateOfUncaught();
  if (fate === "handled") {
    ifHandlerExits(() => endSafely(() => announce(error)));
    return;
  }
  announce(error);
  if (fate === "fatal" && crash.sending) holdCrash(error, crash.sending);
}

function announce(thrown: unknown): void {
  crash.begun = true;
  // The preload also reaches npm and compilers, whose crashes are no bot's.
  if (allBots().length > 0) {
    const { culprit } = blameOnce(quotedRejection(thrown) ?? thrown);
    // Node runs its listeners in the async context of the code that threw or rejected.
    publishStrayError("crash", unwrapped(thrown), culprit, currentContext());
  }
  crash.sending = flushBeforeCrash();
}
