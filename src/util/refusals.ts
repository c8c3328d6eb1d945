import { shared } from "./shared.js";
import { isObject } from "./values.js";

// Some frameworks turn a user away by throwing. Only their adapter can tell that from a fault.

const refusals = shared("refusals", () => new WeakSet<object>());

export function markRefusal(error: object): void {
  refusals.add(error);
}

/** Whether the bot threw `error` on purpose, and dealt with it. */
export function isRefusal(error: unknown): boolean {
  return isObject(error) && refusals.has(error);
}
