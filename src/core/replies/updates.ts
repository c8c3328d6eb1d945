import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import type { UpdateRef } from "../bot/update-ref.js";
import { followPayment } from "./payments.js";
import { runOverdueWaits } from "./wait.js";

// What the life of an update means for those who wait for a message to its user.

export function updateBegan(bot: BotState, update: InFlightUpdate): void {
  runOverdueWaits();
  bot.recentChats.began(update);
  followPayment(bot, update);
}

/** Call it before the error's own event, so that a subscriber knows by then that it is a payment's. */
export function updateFailed(ref: UpdateRef, error: unknown): void {
  const { replies } = ref.inFlight;
  replies.hasFailed = true;
  keepTrace(ref);
  for (const wait of replies.waits ?? []) wait.updateFailed(error);
}

export function updateEnded(ref: UpdateRef): void {
  keepTrace(ref);
  const { waits } = ref.inFlight.replies;
  if (waits) for (const wait of waits) wait.updateEnded();
}

function keepTrace({ inFlight, event, trace }: UpdateRef): void {
  const { traceId, spanId, traceFlags } = event ?? trace ?? {};
  if (traceId !== undefined) inFlight.replies.trace ??= trace ?? { traceId, spanId, traceFlags };
}
