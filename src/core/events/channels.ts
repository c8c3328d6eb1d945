import { type Channel, channel, type TracingChannel, tracingChannel } from "node:diagnostics_channel";
import type {
  EventName,
  Failed,
  PointName,
  Points,
  ReceivingChange,
  SpanName,
  StartOf,
  StopOf,
} from "./types.js";

/** A span's TracingChannel. Its message gains the fields of the span's end before `asyncStart`. */
export type SpanChannel<S extends SpanName> = TracingChannel<
  unknown,
  StartOf<S> & Partial<StopOf<S> & Failed>
> & { readonly hasSubscribers: boolean };

/** A point event's channel. */
export interface PointChannel<Event> extends Omit<Channel, "publish" | "subscribe" | "unsubscribe"> {
  publish(event: Event): void;
  subscribe(listener: (event: Event) => void): void;
  unsubscribe(listener: (event: Event) => void): void;
}

export type Channels = { readonly [S in SpanName]: SpanChannel<S> } & {
  readonly [P in PointName]: PointChannel<Points[P]>;
};

export const spanNames = [
  "bot.init",
  "updates.init",
  "request",
  "update",
  "handler",
  "middleware",
  "polling",
  "operation",
] as const satisfies SpanName[];

export const pointNames = [
  "bot.shutdown",
  "updates.shutdown",
  "health",
  "warning",
  "webhook.info",
  "subscriber.error",
  "error.captured",
  "error.unhandled",
  "crash",
  "query.unanswered",
  "reply.lost",
  "payment",
] as const satisfies PointName[];

export const eventNames: readonly EventName[] = [
  ...spanNames.flatMap((span) => [`${span}.start`, `${span}.stop`, `${span}.exception`] as const),
  ...pointNames,
];

/**
 * Every diagnostics channel, by event name. The event `X` is on the channel `gramscope.X`.
 *
 * @example
 * channels.health.subscribe((event) => console.log(event.state));
 */
// Made once and held for good: Node 20 can lose the subscribers of a channel that is collected and made again.
export const channels = Object.freeze(
  Object.fromEntries([
    ...spanNames.map((name) => [name, tracingChannel(`gramscope.${name}`)]),
    ...pointNames.map((name) => [name, channel(`gramscope.${name}`)]),
  ]),
) as Channels;

/** Apart from `channels`, so that whoever records every event gets no second account of a bot's health. */
export const receivingChannel = channel("gramscope.receiving.change") as PointChannel<ReceivingChange>;
