import { limits } from "./limits.js";
import type { Source } from "./records.js";
import type { UpdateFacts } from "./update-facts.js";

/** How far an update has come. It holds no context, so an update that hangs for ever pins none. */
export interface Progress {
  readonly source: Source;
  readonly facts: UpdateFacts;
  readonly startedAt: number;
  /** Whether it began with the async context on. */
  readonly framed: boolean;
  handler: string | undefined;
  /** The handler or middleware that has control. */
  step: string | undefined;
  ended: boolean;
  /** Its place among the tracked updates, or -1. */
  index: number;
}

/** A bot's unfinished updates. Not a Set, which would build a new table for nearly each update. */
export class InFlight {
  readonly #tracked: Progress[] = [];
  count = 0;

  add(progress: Progress): void {
    this.count++;
    if (this.#tracked.length < limits.trackedUpdates) progress.index = this.#tracked.push(progress) - 1;
  }

  remove(progress: Progress): void {
    this.count--;
    const last = progress.index === -1 ? undefined : this.#tracked.pop();
    if (last === undefined || last === progress) return;
    last.index = progress.index;
    this.#tracked[last.index] = last;
  }

  get oldest(): Progress | undefined {
    let oldest = this.#tracked[0];
    for (const progress of this.#tracked) {
      if (progress.startedAt < (oldest?.startedAt ?? Infinity)) oldest = progress;
    }
    return oldest;
  }

  [Symbol.iterator](): Iterator<Progress> {
    return this.#tracked.values();
  }
}
