import { LruMap } from "../../util/lru-map.js";
import type { Settings } from "./options.js";

export const MINUTE = 60_000;

/** Faults remembered at once. More than that are treated as new each time. */
const MAX_FAULTS = 1000;

interface Fault {
  /** In this minute. */
  sent: number;
  /** Since its last report. */
  dropped: number;
}

/** Bounds the reports of each minute. Half of them are kept for faults that the minute has not seen yet. */
export class StormLimit {
  readonly #settings: Settings;
  readonly #faults = new LruMap<string, Fault>(MAX_FAULTS);
  #minuteEnds = 0;
  #sent = 0;
  #repeats = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  allows(key: string): boolean {
    this.#advance();
    const { maxPerFault, maxPerMinute } = this.#settings;
    const sent = this.#faults.peek(key)?.sent ?? 0;
    if (this.#sent >= maxPerMinute) return false;
    return sent === 0 || (sent < maxPerFault && this.#repeats < maxPerMinute / 2);
  }

  /** Counts a report, and returns how many of its fault were dropped before it. */
  sent(key: string): number {
    const fault = this.#fault(key);
    const { dropped } = fault;
    this.#sent++;
    if (fault.sent++ > 0) this.#repeats++;
    fault.dropped = 0;
    return dropped;
  }

  dropped(key: string): void {
    this.#fault(key).dropped++;
  }

  #fault(key: string): Fault {
    const fault = this.#faults.get(key) ?? { sent: 0, dropped: 0 };
    this.#faults.set(key, fault);
    return fault;
  }

  #advance(): void {
    const now = performance.now();
    if (now < this.#minuteEnds) return;
    this.#minuteEnds = now + MINUTE;
    this.#sent = 0;
    this.#repeats = 0;
    for (const fault of this.#faults.values()) fault.sent = 0;
  }
}
