import type { CheckedBot, InFlightUpdate, StepLabel, WarnOptions } from "../core/adapter-api.js";
import { describeStep } from "../util/site.js";

// How the checks find the step at fault, and name it. A message holds no figure or id of one occurrence,
// so that each fault of each step is told once.

/** The step that has an update now, or that took it. */
export function stepOf(update: InFlightUpdate | undefined): StepLabel | undefined {
  if (update?.handler !== undefined) return { name: update.handler, site: update.site };
  return update?.step === undefined ? undefined : { name: update.step, site: update.stepSite };
}

/** The update that a call to `chatId` is for: the one that it is known to belong to, or the only one from there. */
export function askingUpdate(
  bot: CheckedBot,
  known: InFlightUpdate | undefined,
  chatId: number,
): InFlightUpdate | undefined {
  if (known) return known;
  const [first, second] = bot.inFlight.from(chatId);
  return second ? undefined : first;
}

/** The subject of a message's first sentence. */
export function subject(step: StepLabel | undefined): string {
  return step ? describeStep(step) : "The bot";
}

export function blaming(step: StepLabel | undefined, update: InFlightUpdate | undefined): WarnOptions {
  return { handler: step?.name, updateId: update?.facts.updateId };
}
