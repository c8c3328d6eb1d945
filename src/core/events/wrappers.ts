import type { NamedWrapper } from "./records.js";
import { catchRejection, reportSubscriberError } from "./subscriber-errors.js";
import type { BotIdentity, SpanName } from "./types.js";

/** Runs `work` inside `wrappers`, exactly once, and passes on its own outcome whatever they do. */
export function runWrapped<T>(
  about: BotIdentity,
  kind: SpanName | "detach",
  wrappers: readonly NamedWrapper[],
  work: () => T,
): T {
  let reached = -1;
  let threw = false;
  let outcome: unknown;

  const enter = (index: number): void => {
    if (index <= reached) return;
    reached = index;
    const entry = wrappers[index];
    if (entry === undefined) {
      try {
        outcome = work();
      } catch (error) {
        threw = true;
        outcome = error;
      }
      return;
    }
    const { wrapper, subscriberName } = entry;
    try {
      const returned = wrapper(() => enter(index + 1));
      if (returned !== undefined) catchRejection(returned, subscriberName, `${kind}.wrap`, about);
      if (reached === index) throw new Error("A wrapper must call work() before it returns or awaits.");
    } catch (error) {
      reportSubscriberError(subscriberName, `${kind}.wrap`, about, error);
      enter(index + 1);
    }
  };

  enter(0);
  if (threw) throw outcome;
  return outcome as T;
}
