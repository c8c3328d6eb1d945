import { errorMessageOf, errorTypeOf } from "../../redaction/thrown.js";
import { atGlobalScope } from "../../util/host/runtime.js";
import { channels, type PointChannel, receivingChannel } from "./channels.js";
import { requestBehind } from "./failed-requests.js";
import { EventRecord } from "./records.js";
import type {
  BaseEvent,
  BotIdentity,
  ErrorFields,
  PointName,
  Points,
  ReceivingChange,
  StrayErrorEvent,
  WarningEvent,
} from "./types.js";

type OwnFields<P extends PointName> = Omit<
  Points[P],
  keyof BaseEvent | keyof Hidden | keyof ErrorFields | "request"
>;

/** Stands for the bot of an error that cannot be tied to one. Every subscription hears of it. */
export const UNKNOWN_BOT: BotIdentity = { bot: "unknown", framework: "unknown", botId: undefined };

/** A thrown value in a box, since `undefined` can be thrown too. */
export interface Thrown {
  readonly error: unknown;
}

/** The hidden fields that a point event may have. */
type Hidden = Partial<Thrown & Pick<StrayErrorEvent, "parent" | "site"> & Pick<WarningEvent, "failure">>;

/** Publishes a point event and returns it, if anyone hears it. */
export function publish<P extends PointName>(
  name: P,
  identity: BotIdentity,
  fields: OwnFields<P>,
  hidden: Hidden = {},
): Points[P] | undefined {
  const channel = channels[name] as PointChannel<unknown>;
  if (!channel.hasSubscribers || atGlobalScope()) return undefined;
  const event = Object.assign(new EventRecord(identity), fields);
  for (const [key, value] of Object.entries(hidden)) {
    if (key === "error") addError(event, value);
    else hide(event, key, value);
  }
  channel.publish(event);
  return event as BaseEvent as Points[P];
}

export function publishReceiving(
  identity: BotIdentity,
  change: Pick<ReceivingChange, "receiving" | "webhookError">,
): void {
  if (!receivingChannel.hasSubscribers || atGlobalScope()) return;
  receivingChannel.publish(Object.assign(new EventRecord(identity), change));
}

export function addError(event: BaseEvent, error: unknown): void {
  Object.assign(event, { errorType: errorTypeOf(error), errorMessage: errorMessageOf(error) });
  // Defined only on failure, because listeners on a TracingChannel test `"error" in event`.
  Object.defineProperty(event, "error", { get: () => error });
  hide(event, "request", requestBehind(error, event));
}

function hide(event: BaseEvent, key: string, value: unknown): void {
  if (value !== undefined) Object.defineProperty(event, key, { get: () => value });
}
