import { currentFrame } from "./context.js";
import type { SpanEvent } from "./events.js";
import type { Placement, TraceIds } from "./request.js";

/**
 * Ties requests to one update. A framework's client for that update can stay in memory long after it,
 * so the client can hold this instead of the update, which would pin the whole context.
 */
export class Anchor {
  readonly #updateId: number | undefined;
  readonly #watched: boolean;
  #event: SpanEvent | undefined;
  #trace: TraceIds | undefined;

  constructor(updateId: number | undefined, event: SpanEvent | undefined, watched: boolean) {
    this.#updateId = updateId;
    this.#event = event;
    this.#watched = watched;
  }

  /** Where a request that is made for the update belongs. */
  placement(): Placement {
    const frame = currentFrame();
    const parent = frame?.anchor === this ? frame.event : this.#event;
    return {
      parent,
      updateId: this.#updateId,
      watched: this.#watched,
      trace: parent ? undefined : this.#trace,
    };
  }

  /** From now on a request keeps its update's id and trace, and has a parent only through the async context. */
  release(): void {
    const { traceId, spanId, traceFlags } = this.#event ?? {};
    if (traceId !== undefined) this.#trace = { traceId, spanId, traceFlags };
    this.#event = undefined;
  }
}
