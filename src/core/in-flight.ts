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
}

/** A bot's unfinished updates, oldest first. */
export class InFlight {
  readonly #tracked = new Set<Progress>();
  count = 0;

  add(progress: Progress): void {
    this.count++;
    if (this.#tracked.size < limits.trackedUpdates) this.#tracked.add(progress);
  }

  remove(progress: Progress): void {
    this.count--;
    this.#tracked.delete(progress);
  }

  get oldest(): Progress | undefined {
    return this.#tracked.values().next().value;
  }

  [Symbol.iterator](): Iterator<Progress> {
    return this.#tracked.values();
  }
}
