import { adapters, instrument } from "../adapters/instrument.js";
import { allBots } from "../core/adapter-api.js";
import { patchPackages } from "./modules.js";
import { warnPreload } from "./warn.js";

/** Instruments every bot and composer that is made from now on, and calls `onBot` for each bot. */
export function instrumentFrameworks(name: string | undefined, onBot: () => void): void {
  let namedId: { botId: string | undefined } | undefined;
  let hasWarned = false;

  const autoInstrument = (target: object): void => {
    const newestBefore = allBots().at(-1);
    instrument(target);
    const bot = allBots().at(-1);
    if (bot === undefined || bot === newestBefore) return;
    // Different bots under one name would share their metrics and health, so later ones keep their ids.
    namedId ??= { botId: bot.botId };
    if (bot.botId === namedId.botId) instrument(target, { name });
    onBot();
  };

  patchPackages(
    adapters.flatMap((adapter) => adapter.preload),
    (target) => {
      try {
        autoInstrument(target);
      } catch (error) {
        if (!hasWarned) warnPreload("cannot observe a bot or composer. It runs as it would have.", error);
        hasWarned = true;
      }
    },
  );
}
