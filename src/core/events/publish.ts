import { errorMessageOf, errorTypeOf } from "../../redaction/thrown.js";
import { channels, type PointChannel } from "./channels.js";
import { EventRecord } from "./records.js";
import type { BaseEvent, BotIdentity, PointName, Points } from "./types.js";

type OwnFields<P extends PointName> = Omit<
  Points[P],
  keyof BaseEvent | "error" | "errorType" | "errorMessage"
>;

/** A thrown value in a box, since `undefined` can be thrown too. */
export interface Thrown {
  readonly error: unknown;
}

/** Publishes a point event, if anyone hears it. */
export function publish<P extends PointName>(
  name: P,
  identity: BotIdentity,
  fields: OwnFields<P>,
  thrown?: Thrown,
): void {
  const channel = channels[name] as PointChannel<unknown>;
  if (!channel.hasSubscribers) return;
  const event = Object.assign(new EventRecord(identity), fields);
  if (thrown) addError(event, thrown.error);
  channel.publish(event);
}

export function addError(event: BaseEvent, error: unknown): void {
  Object.assign(event, { errorType: errorTypeOf(error), errorMessage: errorMessageOf(error) });
  // Defined only on failure, because listeners on a TracingChannel test `"error" in event`.
  Object.defineProperty(event, "error", { get: () => error });
}
