import type { Agenda, Alarm } from "../../util/host/agenda.js";

type Tell = (held: number) => void;

/** Counts what passes in a period and what is held back. With an agenda, it tells of the held as the period ends. */
export class Limiter {
  /** In this period. */
  passed = 0;
  readonly #period: number;
  readonly #alarm: Alarm | undefined;
  #endsAt = -Infinity;
  #held = 0;
  #tell: Tell | undefined;

  /** `onEnd` runs when a period has run out, just before its count is told. */
  constructor(period: number, agenda?: Agenda, onEnd?: (held: number) => void) {
    this.#period = period;
    this.#alarm = agenda?.alarm(() => {
      this.#endsAt = -Infinity;
      onEnd?.(this.#held);
      this.tell();
    });
  }

  /** Lets one pass if fewer than `allowance` have in this period, and otherwise holds it. */
  take(allowance: number, tell: Tell): boolean {
    this.renew();
    const passes = this.passed < allowance;
    if (passes) this.passed++;
    else this.hold(tell);
    return passes;
  }

  /** Begins a period unless one is running, and says whether it did. */
  renew(): boolean {
    if (performance.now() < this.#endsAt) return false;
    this.begin();
    this.tell();
    return true;
  }

  begin(period: number = this.#period): void {
    this.passed = 0;
    this.#endsAt = performance.now() + period;
    this.#alarm?.set(this.#endsAt);
  }

  /** Counts one as held back. The latest `tell` gets the count. */
  hold(tell?: Tell): void {
    this.#held++;
    this.#tell = tell;
    this.#alarm?.set(this.#endsAt);
  }

  /** Takes the count of the held, so that it is not told. */
  takeHeld(): number {
    const held = this.#held;
    this.#held = 0;
    this.#tell = undefined;
    return held;
  }

  /** Tells of the held now, if there are any. The period goes on. */
  tell(): void {
    this.#tell?.(this.takeHeld());
  }

  /** Ends the period now, and leaves no timer. */
  close(): void {
    this.#endsAt = -Infinity;
    this.#alarm?.cancel();
    this.tell();
  }
}
