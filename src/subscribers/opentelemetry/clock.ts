import type { HrTime } from "@opentelemetry/api";
import type { SpanEvent } from "../../core/public.js";

// The SDK dates a span to the millisecond, in which a whole chain of middleware can start. To keep
// them in order, spans are dated from the monotonic clock, which is set again if the wall clock jumps.

const TOLERANCE_MS = 5;

let origin = performance.timeOrigin;

/** When a span started, in epoch ms with a fraction. */
export function startTimeOf({ time, startedAt }: SpanEvent): number {
  if (isOff(time - startedAt)) {
    // The event may be from before a jump, or the process may have paused between its two readings.
    const measured = Date.now() - performance.now();
    if (isOff(measured)) origin = measured;
  }
  return origin + startedAt;
}

/** Epoch ms as the SDK keeps them. Given a number, it would read the clock to guess what kind of time that is. */
export function hrTimeOf(ms: number): HrTime {
  const seconds = Math.floor(ms / 1000);
  return [seconds, Math.floor((ms - seconds * 1000) * 1e6)];
}

function isOff(candidate: number): boolean {
  return Math.abs(candidate - origin) > TOLERANCE_MS;
}
