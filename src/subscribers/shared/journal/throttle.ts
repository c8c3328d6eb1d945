import type { Timer } from "../../../util/host/timers.js";
import type { Agenda } from "../agenda.js";
import type { Line } from "./line.js";

const WINDOW_MS = 60_000;
/** Longer than a failure is held, so that the last of a flood is in its count. */
const FIRST_PAUSE_MS = 900;

interface Window {
  readonly end: Timer;
  written: number;
  /** The lines kept back since the last count, and what makes the latest of them. */
  skipped: number;
  latest: (() => Line) | undefined;
  /** How long a flood must pause to get its count early. It doubles, so that a slow flood gets few. */
  pause: number;
  lull: Timer | undefined;
}

/**
 * Lets so many lines of a kind through in a minute. The rest become one, the latest, with `repeats`.
 * That is written when the flood pauses or the minute ends.
 */
export class Throttle {
  readonly #windows = new Map<string, Window>();
  readonly #allowance: number;
  readonly #agenda: Agenda;
  readonly #emit: (line: Line) => void;

  constructor(allowance: number, agenda: Agenda, emit: (line: Line) => void) {
    this.#allowance = allowance;
    this.#agenda = agenda;
    this.#emit = emit;
  }

  /**
   * False if the line is kept back. `line` is called only if it gets written. No part of `kind` may come
   * from a Telegram user.
   */
  offer(kind: string, line: () => Line): boolean {
    const window = this.#windows.get(kind) ?? this.#open(kind);
    if (window.written < this.#allowance) {
      window.written++;
      this.#emit(line());
      return true;
    }
    window.skipped++;
    window.latest = line;
    window.lull?.cancel();
    window.lull = this.#agenda.after(window.pause, () => {
      window.pause *= 2;
      this.#count(window);
    });
    return false;
  }

  /** Writes the counts so far. The minutes go on, since a serverless bot flushes after each update. */
  flush(): void {
    for (const window of this.#windows.values()) this.#count(window);
  }

  /** Writes the counts, and leaves no timer. */
  close(): void {
    for (const [kind, window] of this.#windows) this.#close(kind, window);
  }

  #open(kind: string): Window {
    const end = this.#agenda.after(WINDOW_MS, () => this.#close(kind, window));
    const window: Window = {
      end,
      written: 0,
      skipped: 0,
      latest: undefined,
      pause: FIRST_PAUSE_MS,
      lull: undefined,
    };
    this.#windows.set(kind, window);
    return window;
  }

  #close(kind: string, window: Window): void {
    this.#windows.delete(kind);
    window.end.cancel();
    this.#count(window);
  }

  #count(window: Window): void {
    const { latest, skipped } = window;
    window.lull?.cancel();
    window.latest = undefined;
    window.skipped = 0;
    const line = latest?.();
    if (line) this.#emit({ ...line, fields: { ...line.fields, repeats: skipped } });
  }
}
