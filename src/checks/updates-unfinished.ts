import { allBots, type Check, type CheckedBot, type InFlightUpdate } from "../core/adapter-api.js";
import { onExit } from "../util/host/exit.js";
import { startTimer } from "../util/host/timers.js";

/** A handler may be the one that stops the bot, or be just about to finish. */
const GRACE = 1000;
const MOST_NAMED = 5;

const named = new WeakSet<InFlightUpdate>();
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
      if (running.length > 0) startTimer(GRACE, () => warnOf(bot, running, "The bot has stopped"));
    },
  };
}

function warnOfAll(): void {
  for (const bot of allBots()) warnOf(bot, [...bot.inFlight], "The process is ending");
}

function warnOf(bot: CheckedBot, updates: readonly InFlightUpdate[], occasion: string): void {
  const unfinished = updates.filter((update) => !update.ended && !named.has(update));
  if (unfinished.length === 0) return;
  for (const update of unfinished) named.add(update);
  const list = unfinished
    .slice(0, MOST_NAMED)
    .map(({ facts, step }) => `update ${facts.updateId ?? "without id"}${step ? ` in "${step}"` : ""}`);
  if (unfinished.length > MOST_NAMED) list.push(`${unfinished.length - MOST_NAMED} more`);
  bot.warn(
    "updates_unfinished",
    `${occasion} with work in progress: ${list.join(", ")}. Telegram does not send an update again once it ` +
      "has been confirmed. Before exiting, wait until bots() shows no updatesInFlight.",
  );
}
