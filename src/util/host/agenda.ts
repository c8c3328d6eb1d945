import { startTimer, type Timer } from "./timers.js";

/** Work whose time can be set again and again. */
export interface Alarm extends Timer {
  /** Replaces the time, which is on the agenda's clock. `Infinity` turns the alarm off. */
  set(time: number): void;
}

/**
 * Work that is due later. On a serverless host a timer dies with its request or sleeps with its process,
 * so the owner also calls `runOverdue` whenever it has control.
 */
export class Agenda {
  readonly #due = new Map<Alarm, { time: number; timer: Timer; ring(): void }>();
  /** Nothing is due before this. */
  #earliest = Infinity;
  readonly #now: () => number;

  constructor(now = (): number => performance.now()) {
    this.#now = now;
  }

  /** Runs `work` once, `delay` ms from now or at the first chance after that. */
  after(delay: number, work: () => void): Timer {
    const alarm = this.alarm(work);
    alarm.set(this.#now() + delay);
    return alarm;
  }

  /** An alarm that is off until it is set. */
  alarm(work: () => void): Alarm {
    const cancel = (): void => {
      this.#due.get(alarm)?.timer.cancel();
      this.#due.delete(alarm);
    };
    const ring = (): void => {
      cancel();
      work();
    };
    const set = (time: number): void => {
      if (time === this.#due.get(alarm)?.time) return;
      cancel();
      if (time === Infinity) return;
      this.#due.set(alarm, { time, ring, timer: startTimer(Math.ceil(time - this.#now()), ring) });
      this.#earliest = Math.min(this.#earliest, time);
    };
    const alarm = { set, cancel };
    return alarm;
  }

  runOverdue(): void {
    if (this.#due.size === 0) return;
    const now = this.#now();
    if (now < this.#earliest) return;
    this.#earliest = Infinity;
    for (const { time, ring } of this.#due.values()) {
      if (time <= now) ring();
      else this.#earliest = Math.min(this.#earliest, time);
    }
  }

  cancelAll(): void {
    for (const alarm of this.#due.keys()) alarm.cancel();
  }
}
