import { common } from "../../util/shared.js";
import { isObject } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import type { Failed } from "./types.js";

// One error passes through many spans. This remembers where it has been, without touching it.

export type Blame = Pick<Failed, "origin" | "culprit">;

const seen = common("blame", () => ({
  fromRequests: new WeakSet<object>(),
  blamed: new WeakSet<object>(),
  lastPrimitive: undefined as { value: unknown } | undefined,
}));

/** For a span that an error only passes through. */
export const PASSING: Blame = { origin: false, culprit: false };

/** For start-up work that fails when its run is already over. */
export const AFTER_THE_END: Blame = { origin: true, culprit: false };

/** For a request that failed with `error`. */
export function blameRequest(error: unknown): Blame {
  if (isObject(error)) seen.fromRequests.add(error);
  return { origin: true, culprit: false };
}

/** For the first span of the bot's own code that `error` escaped from. */
export function blameFirst(error: unknown): Blame {
  if (isObject(error)) seen.blamed.add(error);
  else seen.lastPrimitive = { value: error };
  return { origin: !(isObject(error) && seen.fromRequests.has(error)), culprit: true };
}

/** For start-up and shutdown, which an error may reach after it has found its culprit. */
export function blameOnce(thrown: unknown): Blame {
  const error = unwrapped(thrown);
  const known = isObject(error)
    ? seen.blamed.has(error)
    : seen.lastPrimitive !== undefined && Object.is(seen.lastPrimitive.value, error);
  return known ? PASSING : blameFirst(error);
}
