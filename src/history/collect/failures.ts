import { type Events, type Subscriber, updateOf } from "../../core/public.js";
import { isObject } from "../../util/values.js";
import type { AboutUpdate, ErrorRecord, FailureEntry, FailureSource } from "../entry.js";
import { recordError, type Thrown } from "../error-record.js";
import { type FailureEvent, hearFailures } from "../failure.js";
import { stamp } from "../stamp.js";
import type { UpdateCollector } from "./updates.js";

/** The record of each error at its culprit, for when it goes on to stop the bot or end the process. */
const recorded = new WeakMap<object, ErrorRecord>();

/** Makes an entry of each failure. With `updates`, each refers to its update's entry. */
export function collectFailures(emit: (entry: FailureEntry) => void, updates?: UpdateCollector): Subscriber {
  const failures = hearFailures((source, event) => {
    const step = stepOf(event);
    const error = recordError(event, step);
    if (isObject(event.error)) recorded.set(event.error, error);
    emit({
      kind: "failure",
      ...stamp({ bot: event.bot, time: Date.now() }),
      ...aboutUpdate(event),
      source,
      step,
      site: "site" in event ? event.site : undefined,
      timedOut: isTimeout(source, event) || undefined,
      error,
      update: updates?.noteError(event, error),
    });
  });
  // A failure knows its request only if somebody hears requests, and the key needs it.
  return { ...failures, "request.exception": () => {} };
}

/** The failures of subscribers, which are the author's to mend but no harm to the bot. */
export function collectSubscriberFailures(emit: (entry: FailureEntry) => void): Subscriber {
  return {
    "subscriber.error"(event) {
      const step = event.subscriber;
      emit({ kind: "failure", ...stamp(event), source: "subscriber", step, error: recordError(event, step) });
    },
  };
}

/** The record of an error that may have had its culprit already. It then has the same key as there. */
export function recordAgain(event: Thrown, step?: string): ErrorRecord {
  return (isObject(event.error) && recorded.get(event.error)) || recordError(event, step);
}

export function aboutUpdate(event: FailureEvent): AboutUpdate {
  const { updateId, type, chatId, userId }: AboutUpdate =
    ("span" in event ? updateOf(event) : (event as AboutUpdate)) ?? {};
  return { updateId, type, chatId, userId };
}

function stepOf(event: FailureEvent): string | undefined {
  return "middleware" in event ? event.middleware : "handler" in event ? event.handler : undefined;
}

function isTimeout(source: FailureSource, event: FailureEvent): boolean {
  return source === "update" && (event as Events["update.exception"]).outcome === "timeout";
}
