import type { Charts } from "../protocol.js";
import { Timings } from "./timings.js";

const SLOT = 5000;
const HOUR = 3_600_000;
const POINTS = 60;

class Slot {
  updates = 0;
  failures = 0;
  failedCalls = 0;
  readonly firstReply = new Timings();
}

/** The last hour of all bots together, in slots of five seconds. */
export class Timeline {
  /** By the slot's number since the epoch. */
  readonly #slots = new Map<number, Slot>();

  /** The slot to count in now. */
  get current(): Slot {
    const number = Math.floor(Date.now() / SLOT);
    let slot = this.#slots.get(number);
    if (slot) return slot;
    // A clock that was set back leaves slots in the future.
    for (const old of this.#slots.keys()) {
      if (old > number || old <= number - HOUR / SLOT) this.#slots.delete(old);
    }
    slot = new Slot();
    this.#slots.set(number, slot);
    return slot;
  }

  /** The last `range` ms, up to an hour. The last point is still filling. */
  charts(range = HOUR): Charts {
    const slotsPerPoint = Math.ceil(Math.min(Math.max(range, 1), HOUR) / POINTS / SLOT);
    const step = slotsPerPoint * SLOT;
    const firstPoint = Math.floor(Date.now() / step) - POINTS + 1;
    const points = Array.from({ length: POINTS }, () => new Slot());
    const overall = new Timings();
    for (const [number, slot] of this.#slots) {
      const point = points[Math.floor(number / slotsPerPoint) - firstPoint];
      if (!point) continue;
      point.updates += slot.updates;
      point.failures += slot.failures;
      point.failedCalls += slot.failedCalls;
      point.firstReply.merge(slot.firstReply);
      overall.merge(slot.firstReply);
    }
    const replies = points.map((point) => point.firstReply.times());
    return {
      step,
      times: points.map((_, index) => (firstPoint + index) * step),
      updates: points.map((point) => point.updates),
      failures: points.map((point) => point.failures),
      failedCalls: points.map((point) => point.failedCalls),
      replyP50: replies.map(({ p50 }) => p50 ?? null),
      replyP95: replies.map(({ p95 }) => p95 ?? null),
      firstReply: overall.times(),
    };
  }
}
