import { errorMessageOf, errorTypeOf } from "../../redaction/thrown.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { startTimer } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { shared } from "../../util/shared.js";
import { isThenable } from "../../util/values.js";
import { publish } from "./publish.js";
import type { BotIdentity } from "./types.js";
import { publishWarning } from "./warn.js";

const { announced, timed } = shared("subscriberErrors", () => ({
  announced: new Set<string>(),
  /** The subscribers of which one promise is being timed. One each bounds the cost. */
  timed: new Set<string>(),
}));

/**
 * Runs a subscriber's own work, such as a timer's, as `subscribe` runs its methods: a throw, a rejection
 * or a hang becomes a `subscriber.error` about `event`, and never reaches the process.
 *
 * @example
 * setTimeout(() => runGuarded("audit", "update.stop", event, () => audit.write(batch)), 1000);
 */
export function runGuarded(subscriber: string, event: string, about: BotIdentity, work: () => unknown): void {
  try {
    catchRejection(work(), subscriber, event, about);
  } catch (error) {
    reportSubscriberError(subscriber, event, about, error);
  }
}

/**
 * Makes a subscriber's failure visible: a `subscriber.error` event each time, and the first time a
 * warning, which goes to the process when no working subscriber would show it.
 */
export function reportSubscriberError(
  subscriber: string,
  event: string,
  about: BotIdentity,
  error: unknown,
): void {
  const failure =
    event === "subscriber.error"
      ? undefined
      : publish("subscriber.error", about, { subscriber, event }, { error });

  const key = `${about.bot} ${subscriber} ${event} ${errorTypeOf(error)}`;
  if (announced.has(key) || announced.size >= limits.warnings) return;
  announced.add(key);
  const message =
    `The subscriber "${subscriber}" failed on ${event} with ${describe(error)}. The bot is not affected, ` +
    "but that subscriber's output is incomplete until the error is fixed.";
  // A subscriber that fails on warnings would never show this one.
  if (event === "warning") warnProcess(message);
  else publishWarning(about, "subscriber_failed", message, { printIfUnheard: true, failure });
}

/** Reports what a subscriber returned, if it rejects or hangs. Nothing waits for it. */
export function catchRejection(
  returned: unknown,
  subscriber: string,
  event: string,
  about: BotIdentity,
): void {
  if (!isThenable(returned)) return;
  const { bot, framework, botId } = about;
  const report = (error: unknown): void =>
    reportSubscriberError(subscriber, event, { bot, framework, botId }, error);
  const settled = Promise.resolve(returned).then(undefined, report);
  if (timed.has(subscriber)) return;

  timed.add(subscriber);
  const timer = startTimer(limits.subscriberPatience, () => {
    timed.delete(subscriber);
    report(new Error(`its promise has not settled for ${limits.subscriberPatience / 1000} s`));
  });
  void settled.then(() => {
    timer.cancel();
    timed.delete(subscriber);
  });
}

/** For `attach`, what it returns, and `flush`, which belong to no bot and no event. */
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
