import type { Agenda, Alarm } from "../../../util/host/agenda.js";
import { Limiter } from "../limiter.js";
import type { Line } from "./line.js";

const WINDOW_MS = 60_000;
/** Longer than a failure is held, so that the last of a flood is in its count. */
const FIRST_PAUSE_MS = 900;

interface Window {
  readonly limiter: Limiter;
  readonly lull: Alarm;
  /** How long a flood must pause to get its count early. It doubles, so that a slow flood gets few. */
  pause: number;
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
    const { limiter, lull, pause } = this.#windows.get(kind) ?? this.#open(kind);
    const passes = limiter.take(this.#allowance, (repeats) => {
      lull.cancel();
      const latest = line();
      this.#emit({ ...latest, fields: { ...latest.fields, repeats } });
    });
    if (passes) this.#emit(line());
    else lull.set(performance.now() + pause);
    return passes;
  }

  /** Writes the counts so far. The minutes go on, since a serverless bot flushes after each update. */
  flush(): void {
    for (const { limiter } of this.#windows.values()) limiter.tell();
  }

  /** Writes the counts, and leaves no timer. */
  close(): void {
    for (const { limiter } of this.#windows.values()) limiter.close();
    this.#windows.clear();
  }

  #open(kind: string): Window {
    const limiter = new Limiter(WINDOW_MS, this.#agenda, () => this.#windows.delete(kind));
    const lull = this.#agenda.alarm(() => {
      window.pause *= 2;
      limiter.tell();
    });
    const window = { limiter, lull, pause: FIRST_PAUSE_MS };
    this.#windows.set(kind, window);
    return window;
  }
}
