import type { Publisher } from "../../core/publisher.js";

/** One framework's seams. */
export interface Adapter {
  /** What it takes, for the error that lists what is supported. */
  readonly supports: string;
  /** Tells by shape, so that no framework is ever imported. */
  recognises(target: object): boolean;
  /** Called once for each target. A bot has a publisher; a composer has none. */
  instrument(target: object): Publisher | undefined;
}

/** Whether each of `names` is a method of `target`. */
export function hasMethods(target: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (target as Record<string, unknown> | undefined)?.[name] === "function");
}

/** Replaces a method on one object, without adding a key that loops or loggers would see. */
export function override<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  replace: (original: Target[Key]) => Target[Key],
): void {
  const enumerable = Object.prototype.propertyIsEnumerable.call(target, key);
  Object.defineProperty(target, key, {
    value: replace(target[key]),
    writable: true,
    configurable: true,
    enumerable,
  });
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
