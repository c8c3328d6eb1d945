import { common, shared } from "../../util/shared.js";
import { ThrownMap } from "../../util/thrown-map.js";
import { isObject } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import type { Failed } from "./types.js";

// One error passes through many spans. This remembers where it has been, without touching it.

export type Blame = Pick<Failed, "origin" | "culprit">;

const seen = common("blame", () => ({
  fromRequests: new WeakSet<object>(),
  blamed: new WeakSet<object>(),
}));

/** With each, how many updates have failed with it whose error handler may yet capture it. */
const primitives = shared("blamedPrimitives", () => new ThrownMap<number>());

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
  else primitives.set(error, primitives.get(error) ?? 0);
  return { origin: !(isObject(error) && seen.fromRequests.has(error)), culprit: true };
}

/** For start-up and shutdown, which an error may reach after it has found its culprit. */
export function blameOnce(thrown: unknown): Blame {
  const error = unwrapped(thrown);
  const known = isObject(error) ? seen.blamed.has(error) : primitives.get(error) !== undefined;
  return known ? PASSING : blameFirst(error);
}

/** The framework's error handler runs after the update, and may give the same error to `captureError`. */
export function noteFailedUpdate(thrown: unknown): void {
  const error = unwrapped(thrown);
  if (!isObject(error)) primitives.set(error, (primitives.get(error) ?? 0) + 1);
}

/** For an error that is captured outside an update. Each update that failed with a primitive excuses one. */
export function blameCaptured(error: unknown): Blame {
  const failedUpdates = isObject(error) ? undefined : (primitives.get(error) ?? 0);
  if (failedUpdates === undefined) return blameOnce(error);
  if (failedUpdates === 0) return blameFirst(error);
  primitives.set(error, failedUpdates - 1);
  return PASSING;
}
