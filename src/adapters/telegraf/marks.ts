import { isObject } from "../../util/values.js";
import type { RegistrationSite } from "../shared/registration.js";

// Telegraf's chains are closures. What we know of one is kept beside it.

/** Builds a middleware, or a mere list of them, again, with the last as the handler of a trigger. */
export type Remake = (site: RegistrationSite) => unknown;

/** A chain is observed member by member (`whole`, or a `Remake`), or as one `span`. */
export type Mark = "whole" | "span" | Remake;

const marks = new WeakMap<object, Mark>();

/** Notes that `chain` has its events. The first mark stands: Telegraf hands back a lone member as it is. */
export function mark<Chain>(chain: Chain, how: Mark = "whole"): Chain {
  if (isObject(chain) && !marks.has(chain)) marks.set(chain, how);
  return chain;
}

export function markOf(chain: unknown): Mark | undefined {
  return marks.get(chain as object);
}
