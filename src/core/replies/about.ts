import type { InFlightUpdate } from "../bot/in-flight.js";
import type { AfterUpdateEvent, BaseEvent } from "../events/types.js";

/** The fields by which a point event tells of `update`. */
export function about(
  { facts, replies }: InFlightUpdate,
  handler: string | undefined,
): Omit<AfterUpdateEvent, keyof BaseEvent | "site"> {
  const { updateId, type, chatId, userId } = facts;
  const { traceId, spanId, traceFlags } = replies.trace ?? {};
  return { type, ...known({ updateId, chatId, userId, handler, traceId, spanId, traceFlags }) };
}

/** An event leaves out what is not known. */
export function known<Fields extends object>(fields: Fields): Partial<Fields> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as never;
}
