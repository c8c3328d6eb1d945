import type { InFlightUpdate } from "../bot/in-flight.js";
import type { SpanEvent } from "../events/types.js";

/**
 * All that may outlive an update: a framework's client for it, or a timer that it started, holds this.
 * At the update's end it lets go of the event, which would pin the whole context.
 */
export class UpdateRef {
  readonly inFlight: InFlightUpdate;
  /** The update's own event, until it is released. */
  event: SpanEvent | undefined;
  /** What `stateOf` gives, until the update ends. */
  state: object | undefined;
  /** Where the released event stood in its trace. */
  trace: Pick<SpanEvent, "traceId" | "spanId" | "traceFlags"> | undefined;

  constructor(inFlight: InFlightUpdate, event: SpanEvent | undefined) {
    this.inFlight = inFlight;
    this.event = event;
  }

  release(): void {
    const { traceId, spanId, traceFlags } = this.event ?? {};
    if (traceId !== undefined) this.trace = { traceId, spanId, traceFlags };
    this.event = undefined;
  }
}
