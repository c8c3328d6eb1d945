import {
  allBots,
  type Check,
  type CheckedBot,
  type InFlightUpdate,
  type WarnOptions,
} from "../core/adapter-api.js";
import { onExit } from "../util/host/exit.js";
import { startTimer } from "../util/host/timers.js";
import { limits } from "../util/limits.js";
import { describeStep } from "../util/site.js";

/** A handler may be the one that stops the bot, or be just about to finish. */
const GRACE = 1000;
const ADVICE =
  "Telegram does not send an update again once it has been confirmed. Before exiting, wait until bots() shows " +
  "no updatesInFlight.";

let watchingExit = false;

/** The process ends, or the bot stops, with updates in progress. */
export function updatesUnfinished(bot: CheckedBot): Check {
  return {
    began() {
      if (!watchingExit) onExit(warnOfAll);
      watchingExit = true;
    },
    stopped() {
      const running = [...bot.inFlight];
      if (running.length > 0) startTimer(GRACE, () => noteStopped(bot, running));
    },
  };
}

/** Only a note, since a process that stops gracefully lets them finish. One that is killed can say nothing later. */
function noteStopped(bot: CheckedBot, updates: readonly InFlightUpdate[]): void {
  const unfinished = updates.filter(({ ended }) => !ended);
  if (unfinished.length === 0) return;
  const message = `The bot has stopped with work in progress: ${list(unfinished)}. It is lost if the process ends first.`;
  bot.warn("updates_unfinished", `${message} ${ADVICE}`, { level: "info", ...culpritOf(unfinished) });
}

function warnOfAll(): void {
  for (const bot of allBots()) {
    if (bot.inFlight.count === 0) continue;
    const unfinished = [...bot.inFlight];
    const message = `The process is ending with work in progress: ${list(unfinished)}.`;
    bot.warn("updates_unfinished", `${message} ${ADVICE}`, culpritOf(unfinished));
  }
}

/** Among several, none is more at fault than the rest. */
function culpritOf([first, second]: readonly InFlightUpdate[]): WarnOptions {
  return second ? {} : { handler: first?.step, updateId: first?.facts.updateId };
}

function list(updates: readonly InFlightUpdate[]): string {
  const named = updates.slice(0, limits.namedUpdates).map(({ facts, step, stepSite }) => {
    const where = step ? ` in ${describeStep({ name: step, site: stepSite })}` : "";
    return `update ${facts.updateId ?? "without id"}${where}`;
  });
  if (updates.length > limits.namedUpdates) named.push(`${updates.length - limits.namedUpdates} more`);
  return named.join(", ");
}
