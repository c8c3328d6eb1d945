import type { Source } from "../../core/records.js";
import { isObject } from "../../core/values.js";

// Telegraf's chains are closures. What we know of one is kept beside it.

/** Where and when something was registered. The default is a plain `use`, by our caller, now. */
export interface Place {
  readonly trigger?: Trigger | undefined;
  /** Names what has no name of its own. */
  readonly site?: (() => string) | undefined;
  /** The bots that had an update in flight. */
  readonly busy?: readonly Source[] | undefined;
}

export interface Trigger {
  /** Begins the name of a handler that goes by its function's name. */
  readonly kind: string;
  /** Absent where the trigger is no fit name. */
  readonly name?: () => string;
}

/** Builds a middleware, or a mere list of them, again, with the last as the handler of a trigger. */
export type Remake = (place: Place) => unknown;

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

let inGlue = false;

/** Whether Telegraf is composing for its own ends, as its registration methods do when they call each other. */
export function isInGlue(): boolean {
  return inGlue;
}

export function withGlue<T>(glue: boolean, work: () => T): T {
  const outer = inGlue;
  inGlue = glue;
  try {
    return work();
  } finally {
    inGlue = outer;
  }
}
