import type { UpdateFacts } from "../../telegram/updates.js";
import { limits } from "../../util/limits.js";
import type { BotIdentity } from "../events/types.js";

/** How far an update has come. It holds no context, so an update that hangs for ever pins none. */
export interface InFlightUpdate {
  readonly bot: BotIdentity;
  readonly facts: UpdateFacts;
  readonly startedAt: number;
  /** Whether it began with the async context on. */
  readonly hasAsyncContext: boolean;
  /** False when nobody heard anything of it as it began. Its steps then have no events. */
  readonly watched: boolean;
  /** The handler that has taken it. */
  handler: string | undefined;
  /** How many Bot API calls it has made. */
  calls: number;
  /** Milliseconds from its start until a call that its user can see succeeded. */
  firstReply: number | undefined;
  /** The handler or middleware that has control. */
  step: string | undefined;
  ended: boolean;
  /** Its place among the tracked updates, or -1. */
  index: number;
}

/** A bot's unfinished updates. Not a Set, which would build a new table for nearly each update. */
export class InFlight {
  readonly #tracked: InFlightUpdate[] = [];
  count = 0;

  add(update: InFlightUpdate): void {
    this.count++;
    if (this.#tracked.length < limits.trackedUpdates) update.index = this.#tracked.push(update) - 1;
  }

  remove(update: InFlightUpdate): void {
    this.count--;
    const last = update.index === -1 ? undefined : this.#tracked.pop();
    if (last === undefined || last === update) return;
    last.index = update.index;
    this.#tracked[last.index] = last;
  }

  get oldest(): InFlightUpdate | undefined {
    let oldest = this.#tracked[0];
    for (const update of this.#tracked) {
      if (update.startedAt < (oldest?.startedAt ?? Infinity)) oldest = update;
    }
    return oldest;
  }

  [Symbol.iterator](): Iterator<InFlightUpdate> {
    return this.#tracked.values();
  }
}
