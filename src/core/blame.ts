import type { Blame } from "./span.js";
import { isObject } from "./values.js";

// One error passes through many spans. This remembers where it has been, without touching it.

const fromRequests = new WeakSet<object>();
const blamed = new WeakSet<object>();
let lastBlamedPrimitive: { value: unknown } | undefined;

/** For a span that an error only passes through. */
export const PASSING: Blame = { origin: false, culprit: false };

/** For a request that failed with `error`. */
export function blameRequest(error: unknown): Blame {
  if (isObject(error)) fromRequests.add(error);
  return { origin: true, culprit: false };
}

/** For the first span of the bot's own code that `error` escaped from. */
export function blameFirst(error: unknown): Blame {
  if (isObject(error)) blamed.add(error);
  else lastBlamedPrimitive = { value: error };
  return { origin: !(isObject(error) && fromRequests.has(error)), culprit: true };
}

/** For start-up and shutdown, which an error may reach after it has found its culprit. */
export function blameOnce(error: unknown): Blame {
  const known = isObject(error)
    ? blamed.has(error)
    : lastBlamedPrimitive !== undefined && Object.is(lastBlamedPrimitive.value, error);
  return known ? PASSING : blameFirst(error);
}
