import type { HealthCause } from "../../core/public.js";
import type { AboutUpdate, ErrorRecord, FailureEntry, LifeEntry, WarningEntry } from "../../history/entry.js";
import { describeSite } from "../../util/site.js";
import { describeSpan } from "../../util/text.js";
import type { Notice } from "./notice.js";

type Step<Name extends LifeEntry["step"]> = Extract<LifeEntry, { step: Name }>;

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

/** A refusal that every bot meets, as when a user has blocked it, wakes nobody. */
export function failure(entry: FailureEntry, includeIds: boolean): Notice {
  const { error, step } = entry;
  const update = updateLine(entry, includeIds);
  return {
    icon: error.routine ? "⚪" : "🟠",
    headline: whatFailed(entry),
    ...about(error),
    step,
    // The line that threw may be in a helper, far from the handler.
    stepPlace: entry.site?.file === error.site?.file ? undefined : describeSite(entry.site),
    update,
    silent: error.routine,
  };
}

function whatFailed({ source, step, timedOut }: FailureEntry): string {
  if (source === "middleware") return `middleware ${step} failed`;
  if (source === "reply.lost") return `a reply${step ? ` of ${step}` : ""} was lost`;
  if (source === "error.captured") return `${step ?? "the code"} caught an error`;
  if (source === "error.unhandled") return `${step ?? "the code"} left an error unhandled`;
  return `${step ?? "an update"} ${timedOut ? "timed out" : "failed"}`;
}

export function about({
  errorType,
  errorMessage,
  networkError,
  site,
}: ErrorRecord): Pick<Notice, "error" | "place"> {
  return {
    error: [[errorType, errorMessage.trim()].filter(Boolean).join(": "), networkError]
      .filter(Boolean)
      .join("\n"),
    place: describeSite(site),
  };
}

export function shutdown({ reason, hadStarted }: Step<"shutdown">, error: ErrorRecord): Notice {
  const known = reason === "conflict" || reason === "unauthorized";
  return {
    icon: "🔴",
    headline: hadStarted ? "has stopped" : "could not start",
    ...about(error),
    ...(known && { advice: CAUSES[reason], place: undefined }),
  };
}

export function crash(entry: Step<"crash">, includeIds: boolean): Notice {
  return {
    icon: "🔴",
    headline: "crashed",
    ...about(entry.error),
    step: entry.handler,
    update: updateLine(entry, includeIds),
  };
}

/** One notice for an error that has gone on to stop the bot, or to end the process. */
export function escalated(first: Notice, worse: Notice): Notice {
  const { step = worse.step, update = worse.update, advice = worse.advice, place, charge, precious } = first;
  const { group = worse.group, past = worse.past, link = worse.link } = first;
  return { ...worse, step, place, update, advice, charge, precious, group, past, link };
}

export function stall({ cause, networkError, handler, site, blockedFor }: Step<"health">): Notice {
  const block = blockedFor === undefined ? "" : `The process stood still for ${describeSpan(blockedFor)}. `;
  return {
    icon: "🔴",
    headline: "receives no updates",
    error: networkError,
    step: handler,
    place: describeSite(site),
    advice: cause && block + CAUSES[cause],
  };
}

export function failingWebhook(error: string): Notice {
  const advice = "Telegram cannot deliver to its webhook. Check the server, its proxy and its certificate.";
  return { icon: "🔴", headline: "receives no updates", error, advice };
}

export function recovery(downFor: number): Notice {
  return { icon: "🟢", headline: `receives updates again, after ${describeSpan(downFor)}`, silent: true };
}

/** For an outage that was over before anyone could be told of it. */
export function pastOutage(outage: Notice, downFor: number): Notice {
  const headline = `received no updates for ${describeSpan(downFor)}, and works again`;
  return { ...outage, icon: "🟢", headline, silent: true, outage: false };
}

export function warning({ code, level, message }: WarningEntry): Notice {
  const silent = level === "info";
  return {
    icon: silent ? "⚪" : "🟠",
    headline: `${silent ? "note" : "warning"} (${code})`,
    advice: message,
    silent,
  };
}

/** `steps` has how many of them came from each handler. */
export function repeats(
  first: Notice,
  count: number,
  within: number,
  steps: ReadonlyMap<string, number>,
): Notice {
  const { headline, error, step, place } = first;
  const times = `${count === 1 ? "once more" : `${count} more times`} in ${describeSpan(within)}`;
  if ([...steps.keys()].every((one) => one === step))
    return { icon: "🔁", headline: `${headline}, ${times}`, error, step, place, silent: true };
  const advice = Array.from(steps, ([name, share]) => `${share} in ${name}`).join(", ");
  return { icon: "🔁", headline: `the same error, ${times}`, error, place, advice, silent: true };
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
export function updateLine(
  { type, updateId, userId, chatId }: AboutUpdate,
  includeIds: boolean,
): string | undefined {
  if (type === undefined) return undefined;
  const words = [
    `on ${type}`,
    includeIds && userId !== undefined && `from user ${userId}`,
    includeIds && chatId !== undefined && chatId !== userId && `in chat ${chatId}`,
    updateId !== undefined && `(update ${updateId})`,
  ];
  return words.filter(Boolean).join(" ");
}
