import type { Agenda } from "../../util/host/agenda.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { Limiter } from "../shared/limiter.js";

const MINUTE = 60_000;
export const FIRST_WAIT = 10 * MINUTE;
/** The waits are 10 minutes, 1 hour, and then 6 hours each. */
const GROWTH = 6;
const LONGEST_WAIT = 360 * MINUTE;
/** A fault that has stayed away so long is news again. */
export const FORGET_AFTER = 24 * 60 * MINUTE;

export function nextWait(wait: number): number {
  return Math.min(wait * GROWTH, LONGEST_WAIT);
}

/** Tells that a fault came `count` more times in the last `within` ms, and how many of them in each step. */
export type Remind = (count: number, within: number, steps: ReadonlyMap<string, number>) => void;

interface Known {
  readonly limiter: Limiter;
  readonly tell: (count: number) => void;
  readonly steps: Map<string, number>;
  seenAt: number;
}

/** Counts the faults that have been told of, and gives the counts at growing intervals. */
export class Repeats {
  readonly #agenda: Agenda;
  readonly #known = new LruMap<string, Known>(limits.notifiedFaults);

  constructor(agenda: Agenda) {
    this.#agenda = agenda;
  }

  /** Counts the fault and returns true, if it is known and has not been away for `quiet` ms. */
  count(key: string, step?: string, quiet = FORGET_AFTER): boolean {
    const now = performance.now();
    const known = this.#known.get(key);
    if (known === undefined || now - known.seenAt >= quiet) {
      this.forget(key);
      return false;
    }
    known.seenAt = now;
    const { steps } = known;
    if (step !== undefined && (steps.has(step) || steps.size < limits.handlersOfGroup))
      steps.set(step, (steps.get(step) ?? 0) + 1);
    known.limiter.hold(known.tell);
    return true;
  }

  add(key: string, remind: Remind): void {
    const limiter = new Limiter(FIRST_WAIT, this.#agenda);
    const steps = new Map<string, number>();
    let toldAt = performance.now();
    let wait = FIRST_WAIT;
    const tell = (count: number): void => {
      remind(count, performance.now() - toldAt, steps);
      steps.clear();
      toldAt = performance.now();
      wait = nextWait(wait);
      limiter.begin(wait);
    };
    limiter.begin();
    this.#known.set(key, { limiter, tell, steps, seenAt: toldAt });
  }

  forget(key: string): void {
    this.#known.peek(key)?.limiter.takeHeld();
    this.#known.delete(key);
  }

  /** Gives every count now, due or not. */
  remindOfAll(): void {
    for (const { limiter } of this.#known.values()) limiter.tell();
  }
}
