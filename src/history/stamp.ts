import { type BaseEvent, releaseOf } from "../core/public.js";
import { shared } from "../util/shared.js";
import type { Stamp } from "./entry.js";

const TIME_DIGITS = 9;
const COUNT_DIGITS = 3;
const INSTANCE_DIGITS = 6;
/** Kept for `closingId`. */
const LAST_COUNT = 36 ** COUNT_DIGITS - 1;

const digits = (value: number, length: number): string => value.toString(36).padStart(length, "0");

const own = shared("instance", () => ({
  instance: undefined as string | undefined,
  last: { time: 0, count: 0 },
}));

/** Names this process in its entries. */
export function thisInstance(): string {
  // Not at load, where a Worker allows no randomness.
  own.instance ??= digits(Math.floor(Math.random() * 36 ** INSTANCE_DIGITS), INSTANCE_DIGITS);
  return own.instance;
}

/** The fields that every entry has. Ids keep rising when the clock is set back. */
export function stamp({ bot, time }: Pick<BaseEvent, "bot" | "time">): Stamp {
  const { last } = own;
  if (time > last.time || last.count + 1 === LAST_COUNT) {
    last.time = Math.max(Math.floor(time), last.time + 1);
    last.count = 0;
  } else last.count++;
  // Joined, since adding the parts would keep each of them in memory.
  const id = [digits(last.time, TIME_DIGITS), digits(last.count, COUNT_DIGITS), thisInstance()].join("");
  return { id, time, bot, instance: thisInstance(), release: releaseOf(bot)?.name };
}

/** No entry of this time or a later one has a lower id. */
export function firstIdAt(time: number): string {
  return digits(Math.floor(time), TIME_DIGITS);
}

/** The id for the end of a process that could not make one itself. Whoever works it out gets the same. */
export function closingId(time: number, instance: string): string {
  return `${digits(time, TIME_DIGITS)}${digits(LAST_COUNT, COUNT_DIGITS)}${instance}`;
}
