import { gramioPatches } from "../adapters/gramio/preload.js";
import { grammyPatches } from "../adapters/grammy/preload.js";
import { instrument } from "../adapters/instrument.js";
import { nodeTelegramBotApiPatches } from "../adapters/node-telegram-bot-api/preload.js";
import { nodeTelegramBotApiLegacyPatches } from "../adapters/node-telegram-bot-api-legacy/preload.js";
import type { Patch } from "../adapters/shared/preload.js";
import { telegrafPatches } from "../adapters/telegraf/preload.js";
import { allBots } from "../core/bots.js";
import { patchPackages } from "./modules.js";
import { warn } from "./warn.js";

const PATCHES: readonly Patch[] = [
  ...grammyPatches,
  ...telegrafPatches,
  ...gramioPatches,
  ...nodeTelegramBotApiPatches,
  ...nodeTelegramBotApiLegacyPatches,
];

/** Instruments every bot and composer that is made from now on, and calls `onBot` for each bot. */
export function instrumentFrameworks(name: string | undefined, onBot: () => void): void {
  let namedId: { botId: string | undefined } | undefined;
  let hasWarned = false;

  const adopt = (target: object): void => {
    const newestBefore = allBots().at(-1);
    instrument(target);
    const bot = allBots().at(-1);
    if (bot === undefined || bot === newestBefore) return;
    // Different bots under one name would share their metrics and health, so later ones keep their ids.
    namedId ??= { botId: bot.botId };
    if (bot.botId === namedId.botId) instrument(target, { name });
    onBot();
  };

  patchPackages(PATCHES, (target) => {
    try {
      adopt(target);
    } catch (error) {
      if (!hasWarned) warn("cannot observe a bot or composer. It runs as it would have.", error);
      hasWarned = true;
    }
  });
}
