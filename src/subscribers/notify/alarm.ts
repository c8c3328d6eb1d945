import { startTimer, type Timer } from "../../util/host/timers.js";

/** Runs work at a time on the monotonic clock, or at the first `check` after it where timers die with a request. */
export class Alarm {
  readonly #work: () => void;
  #time = Infinity;
  #timer: Timer | undefined;

  constructor(work: () => void) {
    this.#work = work;
  }

  /** Replaces the time that was set. `Infinity` turns the alarm off. */
  set(time: number): void {
    if (time === this.#time) return;
    this.#timer?.cancel();
    this.#time = time;
    if (time !== Infinity) this.#timer = startTimer(Math.ceil(time - performance.now()), () => this.#ring());
  }

  check(): void {
    if (this.#time !== Infinity && performance.now() >= this.#time) this.#ring();
  }

  #ring(): void {
    this.set(Infinity);
    this.#work();
  }
}
