import { errorMessageOf, errorTypeOf } from "../../redaction/thrown.js";
import { atGlobalScope } from "../../util/host/runtime.js";
import { channels, type PointChannel } from "./channels.js";
import { EventRecord } from "./records.js";
import type { BaseEvent, BotIdentity, CodeSite, PointName, Points, SpanEvent } from "./types.js";

type OwnFields<P extends PointName> = Omit<
  Points[P],
  keyof BaseEvent | "parent" | "site" | "request" | "error" | "errorType" | "errorMessage"
>;

/** Stands for the bot of an error that cannot be tied to one. Every subscription hears of it. */
export const UNKNOWN_BOT: BotIdentity = { bot: "unknown", framework: "unknown", botId: undefined };

/** A thrown value in a box, since `undefined` can be thrown too. */
export interface Thrown {
  readonly error: unknown;
}

/** Publishes a point event, if anyone hears it. */
export function publish<P extends PointName>(
  name: P,
  identity: BotIdentity,
  fields: OwnFields<P>,
  thrown?: Thrown & { readonly parent?: SpanEvent | undefined; readonly site?: CodeSite | undefined },
): void {
  const channel = channels[name] as PointChannel<unknown>;
  if (!channel.hasSubscribers || atGlobalScope()) return;
  const event = Object.assign(new EventRecord(identity), fields);
  if (thrown) addError(event, thrown.error);
  if (thrown?.parent) Object.defineProperty(event, "parent", { value: thrown.parent });
  if (thrown?.site) Object.defineProperty(event, "site", { value: thrown.site });
  channel.publish(event);
}

export function addError(event: BaseEvent, error: unknown): void {
  Object.assign(event, { errorType: errorTypeOf(error), errorMessage: errorMessageOf(error) });
  // Defined only on failure, because listeners on a TracingChannel test `"error" in event`.
  Object.defineProperty(event, "error", { get: () => error });
}
