import type { Check, CheckedBot, InFlightUpdate, StepLabel } from "../core/adapter-api.js";
import { limits } from "../util/limits.js";
import { LruMap } from "../util/lru-map.js";
import { blaming, subject } from "./culprit.js";

/** What gives up on a delivery first. */
const TIMEOUTS: Readonly<Record<string, string>> = {
  grammy: "webhookCallback's timeoutMilliseconds, 10 s by default, or a proxy's",
  telegraf: "Telegram's 60 s, a proxy's, or handlerTimeout",
};
const ANY_TIMEOUT = "Telegram's 60 s, or a proxy's";

/** Telegram delivers an update again, because the first delivery took too long. */
export function updateRedelivered(bot: CheckedBot): Check {
  /** The slow steps of the latest updates that had one, by update id. A retry may come after a pause. */
  const slowSteps = new LruMap<number, StepLabel>(limits.followedByCheck);
  let highestId = -Infinity;
  // Elsewhere a manual update is the bot's own doing, as from a job queue. Here it may be a webhook's.
  const hidesWebhook = bot.framework === "node-telegram-bot-api";

  /** The step that an earlier delivery is still in. */
  const stuckStep = (again: InFlightUpdate, isWebhook: boolean): StepLabel | undefined => {
    for (const first of bot.inFlight) {
      if (first.facts.updateId !== again.facts.updateId || first.step === undefined) continue;
      // The bot's own code may hand an update over twice, so there only a long wait shows a timeout.
      if (!isWebhook && again.startedAt - first.startedAt < limits.slowStep) return undefined;
      const isMostOfIt = (first.slowest?.time ?? 0) * 2 > again.startedAt - first.startedAt;
      return isMostOfIt ? first.slowest : { name: first.step, site: first.stepSite };
    }
    return undefined;
  };

  return {
    began(update, _raw, via) {
      const { updateId } = update.facts;
      const isDelivery = via === "webhook" || (via === "manual" && hidesWebhook);
      if (!isDelivery || updateId === undefined) return;
      if (updateId > highestId) {
        highestId = updateId;
        return;
      }
      const step = stuckStep(update, via === "webhook") ?? slowSteps.peek(updateId);
      if (step === undefined) return;
      bot.warn(
        "update_redelivered",
        `${subject(step)} ran past the webhook's timeout (${TIMEOUTS[bot.framework] ?? ANY_TIMEOUT}), so ` +
          "Telegram delivered the update again, and its user may be answered several times. Do the slow work " +
          "without awaiting it, or in a job queue, so that the webhook answers at once.",
        blaming(step, update),
      );
    },
    ended({ facts: { updateId }, slowest }, outcome) {
      // After an error, that is why the update comes again.
      if (slowest && updateId !== undefined && outcome !== "error") slowSteps.set(updateId, slowest);
    },
  };
}
