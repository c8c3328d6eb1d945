import type { SpanEvent } from "../events/types.js";
import type { InFlightUpdate } from "./in-flight.js";

/**
 * What a client or a timer may keep of an update, even after its end. It then lets go of the update's event,
 * which would pin the whole context.
 */
export class UpdateRef {
  readonly inFlight: InFlightUpdate;
  /** The update's own event, until it is released. */
  event: SpanEvent | undefined;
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
