import { cleanName } from "../../redaction/clean-name.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { common } from "../../util/shared.js";
import { ownCopy } from "../../util/text.js";
import { publish } from "./publish.js";
import type { BotIdentity, WarningEvent, WarningLevel } from "./types.js";

/** The subscriptions that hear warnings, each with the only bot that it hears. */
const listeners = common("warningListeners", () => new Set<{ bot: string | undefined }>());

/** The codes that each bot keeps quiet, by its name. */
const ignored = common("ignoredWarnings", () => new Map<string, readonly string[]>());

/**
 * The options of `warn()`.
 *
 * @example
 * const options: WarnOptions = { printIfUnheard: true };
 */
export interface WarnOptions {
  /** Default `warn`. */
  level?: WarningLevel | undefined;
  /** Makes it a process warning where no subscriber would hear it. Default false. */
  printIfUnheard?: boolean | undefined;
  /** The handler or middleware at fault. */
  handler?: string | undefined;
  /** The update in which it showed. */
  updateId?: number | undefined;
}

/**
 * Publishes a `warning` event about a bot, for a subscriber that notices a mistake. Each call gives one,
 * unless the bot's `ignoreWarnings` lists the code.
 *
 * @example
 * subscribe({ "update.stop": (event) => void (queue.isFull && warn(event, "queue_full", "Add a worker.")) });
 */
export function warn(about: BotIdentity, code: string, message: string, options: WarnOptions = {}): void {
  publishWarning(about, code, message, options);
}

/** `warn`, which can also name the `failure` that the warning repeats. */
export function publishWarning(
  about: BotIdentity,
  code: string,
  message: string,
  options: WarnOptions & Pick<WarningEvent, "failure">,
): void {
  if (ignored.get(about.bot)?.includes(code)) return;
  const { level, handler, updateId } = options;
  const fields = {
    code: keepable(code),
    level: level ?? "warn",
    message: keepable(message),
    ...(typeof handler === "string" && { handler: cleanName(handler) }),
    ...(typeof updateId === "number" && { updateId }),
  };
  publish("warning", about, fields, { failure: options.failure });
  const heard = [...listeners].some(({ bot }) => bot === undefined || bot === about.bot);
  if (options.printIfUnheard && !heard) warnProcess(message);
}

/** Subscribers keep a warning's words. A caller in plain JavaScript may give any value for them. */
function keepable(text: string): string {
  return typeof text === "string" ? ownCopy(text) : text;
}

/** Returns the function that takes the note back. */
export function noteWarningListener(bot: string | undefined): () => void {
  const listener = { bot };
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

export function ignoreWarnings(bot: string, codes: readonly string[]): void {
  if (codes.length > 0) ignored.set(bot, codes);
  else ignored.delete(bot);
}

/** `warn` that prints even if a subscriber hears it, for when that subscriber may be unable to pass it on. */
export function warnAloud(about: BotIdentity, code: string, message: string): void {
  warn(about, code, message);
  if (!ignored.get(about.bot)?.includes(code)) warnProcess(message);
}
