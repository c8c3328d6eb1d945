import type {
  BotShutdownEvent,
  ErrorFields,
  HealthCause,
  HealthEvent,
  UpdateEvent,
  WarningEvent,
} from "../../core/public.js";
import { redactError } from "../../redaction/redact-error.js";
import { errorCodeOf } from "../../telegram/error-code.js";
import { reasonFor, routineReasons } from "../../telegram/reasons.js";
import { describeSpan } from "../../util/text.js";
import { fingerprintOf, originOf, refusalCodeOf } from "../shared/fingerprint.js";
import type { Notice } from "./notice.js";

// The wording of every message. A red or orange icon makes a sound, and the others do not.

const CAUSES: Record<HealthCause, string> = {
  network: "Telegram cannot be reached, or answers with errors. Check the host's network.",
  refused: "Telegram refuses its polls. The logs have Telegram's reason.",
  conflict: "Another copy of the bot is polling, or a webhook is set. Stop the copy, or delete the webhook.",
  unauthorized: "Telegram does not accept its token. Get the current one from @BotFather.",
  rate_limited: "Telegram is limiting its polls. Look for a loop that restarts the bot.",
  handler: "Its own code has not finished with an update, and the next ones wait.",
  event_loop: "Look for heavy synchronous work, or a host that is out of memory.",
};

export type UpdateFacts = Partial<Pick<UpdateEvent, "updateId" | "type" | "chatId" | "userId">>;

/** A notice, and what tells it from those about other faults. */
export interface Fault {
  readonly key: string;
  readonly notice: Notice;
}

/** `headline` says what failed. A refusal that every bot meets, as when a user has blocked it, wakes nobody. */
export function failure(event: ErrorFields, headline: string, more: Partial<Notice> = {}): Fault {
  const copy = redactError(event.error);
  const routine = routineReasons.includes(reasonFor(errorCodeOf(event.error), event.errorMessage));
  return {
    key: [headline, ...fingerprintOf(event.error, copy)].join("\n"),
    notice: {
      icon: routine ? "⚪" : "🟠",
      headline,
      error: [event.errorType, event.errorMessage.trim()].filter(Boolean).join(": "),
      place: placeOf(copy, refusalCodeOf(event.error) !== undefined),
      silent: routine,
      ...more,
    },
  };
}

/** A bare `client.js:315` would be taken for one of the bot's own files. */
function placeOf(error: Error, isRefusal: boolean): string | undefined {
  const frame = originOf(error);
  if (frame === undefined || frame.builtIn) return undefined;
  if (frame.package === undefined) return frame.place;
  // A framework makes the error for every refusal on one line, which tells nothing.
  return isRefusal ? undefined : `${frame.place} in ${frame.package}`;
}

export function shutdown(event: BotShutdownEvent & ErrorFields, hasStarted: boolean): Fault {
  const { reason } = event;
  const known = reason === "conflict" || reason === "unauthorized";
  return failure(event, hasStarted ? "has stopped" : "could not start", {
    icon: "🔴",
    silent: false,
    ...(known && { advice: CAUSES[reason], place: undefined }),
  });
}

export function crash(event: ErrorFields, more: Partial<Notice>): Notice {
  return failure(event, "crashed", { icon: "🔴", silent: false, ...more }).notice;
}

/** One notice for an error that has gone on to stop the bot, or to end the process. */
export function escalated(first: Notice, worse: Notice): Notice {
  const { step = worse.step, update = worse.update, advice = worse.advice, place } = first;
  return { ...worse, step, place, update, advice };
}

export function stall({ cause, handler, blockedFor }: HealthEvent): Notice {
  const block = blockedFor === undefined ? "" : `The process stood still for ${describeSpan(blockedFor)}. `;
  return {
    icon: "🔴",
    headline: "receives no updates",
    step: handler,
    advice: cause && block + CAUSES[cause],
  };
}

export function recovery(downFor: number): Notice {
  return { icon: "🟢", headline: `receives updates again, after ${describeSpan(downFor)}`, silent: true };
}

/** For an outage that was over before anyone could be told of it. */
export function pastOutage(outage: Notice, downFor: number): Notice {
  const headline = `received no updates for ${describeSpan(downFor)}, and works again`;
  return { ...outage, icon: "🟢", headline, silent: true };
}

export function warning({ code, level, message }: WarningEvent): Fault {
  const silent = level === "info";
  return {
    // Some warnings come again with new figures. Those in quotes are part of a name, such as "step:3".
    key: `${code} ${message.replace(/("[^"]*")|\d+/g, "$1")}`,
    notice: {
      icon: silent ? "⚪" : "🟠",
      headline: `${silent ? "note" : "warning"} (${code})`,
      advice: message,
      silent,
    },
  };
}

export function repeats({ headline, error, step, place }: Notice, count: number, within: number): Notice {
  const times = count === 1 ? "once more" : `${count} more times`;
  const counted = `${headline}, ${times} in ${describeSpan(within)}`;
  return { icon: "🔁", headline: counted, error, step, place, silent: true };
}

export function leftOut(count: number): Notice {
  return {
    icon: "⚪",
    headline: `${count} more ${count === 1 ? "message was" : "messages were"} left out`,
    advice: "Too much went wrong at once. Look at the logs.",
    silent: true,
  };
}

/** Such as `on message from user 7 in chat -8 (update 12)`. */
export function updateLine(facts: UpdateFacts | undefined, includeIds: boolean): string | undefined {
  if (facts?.type === undefined) return undefined;
  const { type, updateId, userId, chatId } = facts;
  const words = [
    `on ${type}`,
    includeIds && userId !== undefined && `from user ${userId}`,
    includeIds && chatId !== undefined && chatId !== userId && `in chat ${chatId}`,
    updateId !== undefined && `(update ${updateId})`,
  ];
  return words.filter(Boolean).join(" ");
}
