import { warnProcess } from "../../util/host/process-warning.js";
import { shared } from "../../util/shared.js";
import { publish } from "./publish.js";
import type { BotIdentity } from "./types.js";

/** The subscriptions that hear warnings, each with the only bot that it hears. */
const listeners = shared("warningListeners", () => new Set<{ bot: string | undefined }>());

/**
 * The options of `warn()`.
 *
 * @example
 * const options: WarnOptions = { printIfUnheard: true };
 */
export interface WarnOptions {
  /** Makes it a process warning where no subscriber would hear it. Default false. */
  printIfUnheard?: boolean | undefined;
}

/**
 * Publishes a `warning` event about a bot, for a subscriber that notices a mistake. Each call gives one.
 *
 * @example
 * subscribe({ "update.stop": (event) => void (queue.isFull && warn(event, "queue_full", "Add a worker.")) });
 */
export function warn(about: BotIdentity, code: string, message: string, options: WarnOptions = {}): void {
  publish("warning", about, { code, message });
  const heard = [...listeners].some(({ bot }) => bot === undefined || bot === about.bot);
  if (options.printIfUnheard && !heard) warnProcess(message);
}

/** Returns the function that takes the note back. */
export function noteWarningListener(bot: string | undefined): () => void {
  const listener = { bot };
  listeners.add(listener);
  return () => void listeners.delete(listener);
}
