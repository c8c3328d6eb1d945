import { Alarm } from "./alarm.js";

const NOTICES = 10;
const PERIOD = 10 * 60_000;

/** Bounds a storm: it lets 10 notices pass in 10 minutes, and then tells how many more there were. */
export class Budget {
  readonly alarm = new Alarm(() => this.close());
  #endsAt = -Infinity;
  #asked = 0;
  #tell: ((leftOut: number) => void) | undefined;

  /** Whether one more may pass. If not, the period's last `tell` is called when it ends. */
  take(tell: (leftOut: number) => void): boolean {
    const now = performance.now();
    if (now >= this.#endsAt) {
      this.close();
      this.#endsAt = now + PERIOD;
    }
    if (++this.#asked <= NOTICES) return true;
    this.#tell = tell;
    this.alarm.set(this.#endsAt);
    return false;
  }

  /** Ends the period now. */
  close(): void {
    this.alarm.set(Infinity);
    this.#tell?.(this.#asked - NOTICES);
    this.#tell = undefined;
    this.#asked = 0;
    this.#endsAt = -Infinity;
  }
}
