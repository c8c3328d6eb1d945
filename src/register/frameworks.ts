import { adapters, instrument } from "../adapters/instrument.js";
import { isFramework, isSupported, unsupportedVersion } from "../adapters/shared/versions.js";
import { allBots } from "../core/adapter-api.js";
import { patchPackages } from "./modules.js";
import type { Settings } from "./settings.js";
import { warnPreload } from "./warn.js";

/** Instruments every bot and composer that is made from now on, and calls `onBot` for each bot. */
export function instrumentFrameworks({ name, outgoingCalls }: Settings, onBot: () => void): void {
  let namedId: { botId: string | undefined } | undefined;
  let hasWarned = false;

  const autoInstrument = (target: object, version: unknown): void => {
    const newestBefore = allBots().at(-1);
    instrument(target);
    const bot = allBots().at(-1);
    if (bot === undefined || bot === newestBefore) return;
    const { framework } = bot;
    if (isFramework(framework) && typeof version === "string" && !isSupported(framework, version))
      bot.warn(...unsupportedVersion(framework));
    // Different bots under one name would share their metrics and health, so later ones keep their ids.
    namedId ??= { botId: bot.botId };
    if (bot.botId === namedId.botId) instrument(target, { name });
    if (outgoingCalls !== undefined) instrument(target, { outgoingCalls });
    onBot();
  };

  patchPackages(
    adapters.flatMap((adapter) => adapter.preload),
    (target, { version }) => {
      try {
        autoInstrument(target, version);
      } catch (error) {
        if (!hasWarned) warnPreload("cannot observe a bot or composer. It runs as it would have.", error);
        hasWarned = true;
      }
    },
  );
}
