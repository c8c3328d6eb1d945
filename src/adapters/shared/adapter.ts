import type { Publisher } from "../../core/adapter-api.js";
import type { ModulePatch } from "./preload.js";

/** One framework's seams. */
export interface Adapter {
  /** What it takes, for the error that lists what is supported. */
  readonly supports: string;
  /** Tells by shape, so that no framework is ever imported. */
  recognises(target: object): boolean;
  /** Called once for each target. A bot has a publisher; a composer has none. */
  instrument(target: object): Publisher | undefined;
  /** How the preload finds the framework's bots and composers. */
  readonly preload: readonly ModulePatch[];
}

/** Passes `present` on. Where a private seam is not, it warns once of what is `lost`. */
export function hasSeam(
  publisher: Pick<Publisher, "warn">,
  present: boolean,
  seam: string,
  lost: string,
): boolean {
  if (!present) {
    publisher.warn(
      "missing_seam",
      `This version of the framework has no ${seam}, so there will be no ${lost}. The bot is not affected. ` +
        "Upgrade gramscope, or use a version of the framework that it supports.",
    );
  }
  return present;
}

export const LATE_INSTRUMENT = [
  "late_instrument",
  "Some handlers or middleware were registered before instrument(), so they have no names or events. " +
    "Call instrument() right after creating the bot or composer, or start Node with --import gramscope/register.",
] as const;
