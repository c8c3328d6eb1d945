import { channels } from "./channels.js";
import { limits } from "./limits.js";
import { publish } from "./publish.js";
import type { Source } from "./records.js";
import { printable } from "./text.js";
import { errorMessageOf, errorTypeOf } from "./thrown.js";
import { isThenable } from "./values.js";

const announced = new Set<string>();

/**
 * Makes a subscriber's failure visible: a `subscriber.error` event each time, and the first time a
 * warning, which goes to the process when no working subscriber would show it.
 */
export function reportSubscriberError(
  subscriber: string,
  event: string,
  source: Source,
  error: unknown,
): void {
  if (event !== "subscriber.error") publish("subscriber.error", source, { subscriber, event }, { error });

  const key = `${source.bot} ${subscriber} ${event} ${errorTypeOf(error)}`;
  if (announced.has(key) || announced.size >= limits.warnings) return;
  announced.add(key);
  const message =
    `The subscriber "${subscriber}" failed on ${event} with ${describe(error)}. The bot is not affected, ` +
    "but that subscriber's output is incomplete until the error is fixed.";
  if (event === "warning" || !channels.warning.hasSubscribers) warnProcess(message);
  else publish("warning", source, { code: "subscriber_failed", message });
}

/** Reports the rejection of what a subscriber returned. Nothing waits for it. */
export function catchRejection(returned: unknown, subscriber: string, event: string, source: Source): void {
  if (!isThenable(returned)) return;
  const { bot, framework, botId } = source;
  Promise.resolve(returned).catch((error: unknown) =>
    reportSubscriberError(subscriber, event, { bot, framework, botId }, error),
  );
}

let ownFaultAnnounced = false;

/** The last guard between our bookkeeping and the bot. */
export function reportOwnFault(error: unknown): void {
  if (ownFaultAnnounced) return;
  ownFaultAnnounced = true;
  warnProcess(`An event was lost to ${describe(error)}. Subscribers must not change or freeze events.`);
}

function describe(error: unknown): string {
  return `${errorTypeOf(error)}: ${errorMessageOf(error)}`;
}

function warnProcess(message: string): void {
  process.emitWarning(printable(message), "GramscopeWarning");
}
