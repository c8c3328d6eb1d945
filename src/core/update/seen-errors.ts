import { common } from "../../util/shared.js";
import { isObject } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import { type Blame, blameFirst, PASSING } from "../events/blame.js";
import type { Thrown } from "../events/publish.js";

/** The errors that have escaped from the steps of one update or were captured in it. */
export class SeenErrors {
  /** How many have been blamed. */
  count = 0;
  /** The error of the update's first culprit. */
  first: Thrown | undefined;
  // The count at which each was last blamed. A broadcast may capture thousands, so no object is kept.
  #objects: WeakMap<object, number> | undefined;
  #primitives: Map<unknown, number> | undefined;

  /** For a step that began at the count `since`. What has escaped from another since then only passes through. */
  blame(thrown: unknown, since: number): Blame {
    const error = unwrapped(thrown);
    this.#objects ??= new WeakMap();
    this.#primitives ??= new Map();
    const counts = isObject(error) ? this.#objects : this.#primitives;
    if ((counts.get(error as object) ?? -1) >= since) return PASSING;
    counts.set(error as object, this.count++);
    this.first ??= { error };
    return blameFirst(error);
  }
}

/**
 * A thrown string has no identity by which to know it again in the framework's error handler, which runs
 * after its update. So this counts the updates that have just failed with the same one.
 */
const lastPrimitive = common("failedWithPrimitive", () => ({ value: undefined as unknown, updates: 0 }));

export function noteFailedUpdate(thrown: unknown): void {
  const error = unwrapped(thrown);
  if (isObject(error)) return;
  if (!Object.is(lastPrimitive.value, error)) lastPrimitive.updates = 0;
  lastPrimitive.value = error;
  lastPrimitive.updates++;
}

/** Whether an update has failed with `primitive`. Each such update answers for one question. */
export function claimFailedUpdate(primitive: unknown): boolean {
  if (lastPrimitive.updates === 0 || !Object.is(lastPrimitive.value, primitive)) return false;
  lastPrimitive.updates--;
  return true;
}
