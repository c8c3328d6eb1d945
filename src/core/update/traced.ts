import { describeValue, rules } from "../../options/check.js";
import { keepValue } from "../events/keep-value.js";
import { runTask } from "../events/task.js";
import { namedAsItRuns } from "./code-site.js";
import { findContext, isReplay } from "./current.js";
import { noNext, runStep } from "./step.js";
import { stateOf } from "./update-state.js";

/**
 * Runs `work` as a handler called `name` of the update in progress, for a bot that does its own routing.
 * It returns the very value that `work` does, and never starts a lazy one. Outside an update it only runs
 * `work`. The name becomes a label, so take it from your code, never from the update.
 *
 * @example
 * bot.on("message", (ctx) => {
 *   if (ctx.message.text === "/order") return traced("order", () => placeOrder(ctx));
 *   return traced("help", () => ctx.reply("Try /order"));
 * });
 */
export function traced<T>(name: string, work: () => T): T {
  if (!rules.text.accepts(name)) {
    throw new TypeError(`traced(): the name must be ${rules.text.allowed}, not ${describeValue(name)}.`);
  }
  if (typeof work !== "function") {
    throw new TypeError(`traced(): expected a function after the name, not ${describeValue(work)}.`);
  }
  const context = findContext();
  const update = context && stateOf(context.ref);
  if (update === undefined || isReplay(context)) return work();

  const { inFlight } = update.ref;
  const step = namedAsItRuns("handler", name, work);
  const { step: outerStep, stepSite: outerSite } = inFlight;
  context?.step?.pause();
  update.latestStep = context?.step ?? update.latestStep;
  return keepValue(work, (sealed) =>
    runTask(
      () => runStep(update, step, noNext, () => sealed()),
      () => {
        context?.step?.resume();
        inFlight.step = outerStep;
        inFlight.stepSite = outerSite;
      },
    ),
  );
}
