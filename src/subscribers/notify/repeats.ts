import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { Alarm } from "./alarm.js";

const MINUTE = 60_000;
const FIRST_WAIT = 10 * MINUTE;
/** The waits are 10 minutes, 1 hour, and then 6 hours each. */
const GROWTH = 6;
const LONGEST_WAIT = 360 * MINUTE;
/** A fault that has stayed away so long is news again. */
const FORGET_AFTER = 24 * 60 * MINUTE;

/** Tells that a fault came `count` more times in the last `within` ms. */
type Remind = (count: number, within: number) => void;

interface Known {
  readonly remind: Remind;
  count: number;
  toldAt: number;
  seenAt: number;
  wait: number;
}

/** Counts the faults that have been told of, and gives the counts at growing intervals. */
export class Repeats {
  readonly alarm = new Alarm(() => this.#remind());
  readonly #known = new LruMap<string, Known>(limits.notifiedFaults);

  /** Counts the fault and returns true, if it is known. */
  count(key: string): boolean {
    const now = performance.now();
    const known = this.#known.get(key);
    if (known === undefined || now - known.seenAt >= FORGET_AFTER) {
      this.forget(key);
      return false;
    }
    known.seenAt = now;
    if (known.count++ === 0) this.#setAlarm();
    return true;
  }

  add(key: string, remind: Remind): void {
    const now = performance.now();
    this.#known.set(key, { remind, count: 0, toldAt: now, seenAt: now, wait: FIRST_WAIT });
  }

  forget(key: string): void {
    this.#known.delete(key);
  }

  /** Gives every count now, due or not. */
  remindOfAll(): void {
    this.#remind(true);
  }

  #remind(early = false): void {
    const now = performance.now();
    for (const known of this.#known.values()) {
      if (early ? known.count === 0 : now < dueAt(known)) continue;
      known.remind(known.count, now - known.toldAt);
      known.count = 0;
      known.toldAt = now;
      known.wait = Math.min(known.wait * GROWTH, LONGEST_WAIT);
    }
    this.#setAlarm();
  }

  #setAlarm(): void {
    this.alarm.set(Math.min(...this.#known.values().map(dueAt)));
  }
}

function dueAt({ count, toldAt, wait }: Known): number {
  return count === 0 ? Infinity : toldAt + wait;
}
