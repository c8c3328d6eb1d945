import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { Limiter } from "../shared/limiter.js";
import type { Settings } from "./options.js";

export const MINUTE = 60_000;

/** Bounds the reports of each minute. Half of them are kept for faults that the minute has not seen yet. */
export class StormLimit {
  readonly #settings: Settings;
  readonly #minute = new Limiter(MINUTE);
  readonly #faults = new LruMap<string, Limiter>(limits.reportedFaults);
  #repeats = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  allows(key: string): boolean {
    if (this.#minute.renew()) {
      this.#repeats = 0;
      for (const fault of this.#faults.values()) fault.begin();
    }
    const { maxPerFault, maxPerMinute } = this.#settings;
    const sent = this.#faults.peek(key)?.passed ?? 0;
    if (this.#minute.passed >= maxPerMinute) return false;
    return sent === 0 || (sent < maxPerFault && this.#repeats < maxPerMinute / 2);
  }

  /** Counts a report, and returns how many of its fault were dropped before it. */
  sent(key: string): number {
    const fault = this.#fault(key);
    this.#minute.passed++;
    if (fault.passed++ > 0) this.#repeats++;
    return fault.takeHeld();
  }

  dropped(key: string): void {
    this.#fault(key).hold();
  }

  #fault(key: string): Limiter {
    const fault = this.#faults.get(key) ?? new Limiter(MINUTE);
    this.#faults.set(key, fault);
    return fault;
  }
}
