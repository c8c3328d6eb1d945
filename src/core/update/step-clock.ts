import type { InFlightUpdate } from "../bot/in-flight.js";

/** Tells a step's own time and calls from those of the work that it hands over: the rest of the chain, or `traced`. */
export class StepClock {
  readonly #update: InFlightUpdate;
  /** How many pieces of handed-over work are unfinished. */
  #away = 0;
  #ownTime = 0;
  #ownCalls = 0;
  #timeAtResume: number;
  #callsAtResume: number;
  hasHandedOver = false;
  /** Whether the step has ended. */
  stopped = false;

  constructor(update: InFlightUpdate, startedAt: number) {
    this.#update = update;
    this.#timeAtResume = startedAt;
    this.#callsAtResume = update.calls;
  }

  get ownCalls(): number {
    return this.#ownCalls + (this.#away > 0 ? 0 : this.#update.calls - this.#callsAtResume);
  }

  ownTime(now: number): number {
    return this.#ownTime + (this.#away > 0 ? 0 : now - this.#timeAtResume);
  }

  pause(): void {
    this.#ownTime = this.ownTime(performance.now());
    this.#ownCalls = this.ownCalls;
    this.hasHandedOver = true;
    this.#away++;
  }

  resume(): void {
    if (--this.#away > 0) return;
    this.#timeAtResume = performance.now();
    this.#callsAtResume = this.#update.calls;
  }
}
