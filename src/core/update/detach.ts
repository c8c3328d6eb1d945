import { describeValue } from "../../options/check.js";
import { UNKNOWN_BOT } from "../events/publish.js";
import { subscriptions } from "../events/subscriptions.js";
import { runWrapped } from "../events/wrappers.js";
import { currentContext, runDetached } from "./context.js";
import { keepAsyncContext } from "./current.js";

/**
 * Runs `work` as part of no update and no update's trace, and returns what it returns. Use it in a handler
 * to start a worker, a timer or a stream that will serve other users too.
 *
 * @example
 * bot.command("watch", () => {
 *   detach(() => setInterval(checkPrices, 60_000));
 * });
 */
export function detach<T>(work: () => T): T {
  if (typeof work !== "function") {
    throw new TypeError(`detach(): expected a function, not ${describeValue(work)}.`);
  }
  keepAsyncContext();
  const bot = currentContext()?.ref.inFlight.bot ?? UNKNOWN_BOT;
  const wrappers = Array.from(subscriptions).flatMap((subscription) => subscription.detach ?? []);
  return runDetached(() => runWrapped(bot, "detach", wrappers, work));
}
