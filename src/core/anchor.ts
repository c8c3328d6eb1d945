import { currentFrame } from "./context.js";
import type { SpanEvent } from "./events.js";
import type { Placement } from "./request.js";

/**
 * Ties requests to one update. A framework's client for that update can stay in memory long after it,
 * so the client holds this and not the update, and with it the whole context.
 */
export class Anchor {
  readonly #updateId: number | undefined;
  readonly #watched: boolean;
  #event: SpanEvent | undefined;

  constructor(updateId: number | undefined, event: SpanEvent | undefined, watched: boolean) {
    this.#updateId = updateId;
    this.#event = event;
    this.#watched = watched;
  }

  /** Where a request that is made for the update belongs. */
  placement(): Placement {
    const frame = currentFrame();
    const parent = frame?.anchor === this ? frame.event : this.#event;
    return { parent, updateId: this.#updateId, watched: this.#watched };
  }

  /** From now on a request keeps its update's id, and has a parent only through the async context. */
  release(): void {
    this.#event = undefined;
  }
}
