import { startTimer, type Timer } from "../../util/host/timers.js";
import type { Line } from "./line.js";

const WINDOW_MS = 60_000;

interface Window {
  count: number;
  /** Makes the latest line that was kept back. */
  latest: (() => Line) | undefined;
  readonly timer: Timer;
}

/** Lets so many lines of a kind through in a minute. The rest become one, the latest, with `repeats`. */
export class Throttle {
  readonly #windows = new Map<string, Window>();
  readonly #allowance: number;
  readonly #emit: (line: Line) => void;

  constructor(allowance: number, emit: (line: Line) => void) {
    this.#allowance = allowance;
    this.#emit = emit;
  }

  /** `line` is called only if it gets written. No part of `kind` may come from a Telegram user. */
  offer(kind: string, line: () => Line): void {
    const window = this.#windows.get(kind) ?? {
      count: 0,
      latest: undefined,
      timer: startTimer(WINDOW_MS, () => this.#close(kind)),
    };
    this.#windows.set(kind, window);
    if (++window.count > this.#allowance) window.latest = line;
    else this.#emit(line());
  }

  flush(): void {
    for (const kind of [...this.#windows.keys()]) this.#close(kind);
  }

  #close(kind: string): void {
    const window = this.#windows.get(kind);
    if (window === undefined) return;
    this.#windows.delete(kind);
    window.timer.cancel();
    const line = window.latest?.();
    if (line) this.#emit({ ...line, fields: { ...line.fields, repeats: window.count - this.#allowance } });
  }
}
