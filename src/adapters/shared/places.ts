import type { Source } from "../../core/records.js";
import { triggerName } from "./naming.js";

/** Where and when something was registered. The default is a plain `use`, by our caller, now. */
export interface Place {
  readonly trigger?: Trigger | undefined;
  /** Names what has no name of its own. */
  readonly site?: (() => string) | undefined;
  /** The bots that had an update in flight. */
  readonly busy?: readonly Source[] | undefined;
  /** The place dates from start-up, but an update may have made what stands there. */
  readonly filledLate?: boolean;
}

export interface Trigger {
  /** Begins the name of a handler that goes by its function's name. */
  readonly kind: string;
  /** Absent where the trigger is no fit name. */
  readonly name?: () => string;
}

/** An adapter's way to tell what to register instead of `middleware`. */
export type Observe = (middleware: unknown, place: Place) => unknown;

/** The place of the handler in `command("start", handler)`. */
export function at(kind: string, condition: unknown): Place {
  return { trigger: { kind, name: () => triggerName(kind, condition) } };
}

/** The last of a trigger's functions is its handler. */
export function observeEach(list: readonly unknown[], place: Place, observe: Observe): unknown[] {
  const beforeLast = { ...place, trigger: undefined };
  return list.map((member, index) => observe(member, index === list.length - 1 ? place : beforeLast));
}
