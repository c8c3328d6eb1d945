import { limits } from "./limits.js";
import { publish } from "./publish.js";
import type { Source } from "./records.js";
import { printable } from "./text.js";
import { errorMessageOf, errorTypeOf } from "./thrown.js";
import { isThenable } from "./values.js";

const announced = new Set<string>();
/** The subscriptions that hear warnings, each with the only bot that it hears. */
const warningListeners = new Set<{ bot: string | undefined }>();
/** The subscribers of which one promise is being timed. One each bounds the cost. */
const timed = new Set<string>();

/** Returns the function that takes the note back. */
export function noteWarningListener(bot: string | undefined): () => void {
  const listener = { bot };
  warningListeners.add(listener);
  return () => void warningListeners.delete(listener);
}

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
  const heard = [...warningListeners].some(({ bot }) => bot === undefined || bot === source.bot);
  if (event === "warning" || !heard) warnProcess(message);
  else publish("warning", source, { code: "subscriber_failed", message });
}

/** Reports what a subscriber returned, if it rejects or hangs. Nothing waits for it. */
export function catchRejection(returned: unknown, subscriber: string, event: string, source: Source): void {
  if (!isThenable(returned)) return;
  const { bot, framework, botId } = source;
  const report = (error: unknown): void =>
    reportSubscriberError(subscriber, event, { bot, framework, botId }, error);
  const settled = Promise.resolve(returned).then(undefined, report);
  if (timed.has(subscriber)) return;

  timed.add(subscriber);
  const timer = setTimeout(() => {
    timed.delete(subscriber);
    report(new Error(`its promise has not settled for ${limits.subscriberPatience / 1000} s`));
  }, limits.subscriberPatience).unref();
  void settled.then(() => {
    clearTimeout(timer);
    timed.delete(subscriber);
  });
}

/** For `attach` and what it returns, which belong to no bot and no event. */
export function reportSetUpError(subscriber: string, step: string, error: unknown): void {
  warnProcess(`The subscriber "${subscriber}" failed to ${step} with ${describe(error)}.`);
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
