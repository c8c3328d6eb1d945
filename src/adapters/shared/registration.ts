import type { BotIdentity } from "../../core/adapter-api.js";
import { type CodeLine, triggerName } from "./naming.js";

/** Where and when something was registered. The default is a plain `use`, by our caller, now. */
export interface RegistrationSite {
  readonly trigger?: Trigger | undefined;
  /** The line that registered it, where that is no longer on the stack. */
  readonly codeLine?: CodeLine | undefined;
  /** The bots that had an update in flight. */
  readonly busy?: readonly BotIdentity[] | undefined;
  /** The bot has had an update, which may have led to this even if none is in flight. */
  readonly isLate?: boolean;
  /** It was registered at start-up, as a `lazy` is, but an update may have made its middleware. */
  readonly filledLate?: boolean;
}

export interface Trigger {
  /** Begins the name of a handler that goes by its function's name. */
  readonly kind: string;
  /** Absent where the trigger is no fit name. */
  readonly name?: () => string;
}

/** An adapter's way to tell what to register instead of `middleware`. */
export type Wrap = (middleware: unknown, site: RegistrationSite) => unknown;

/** The place of the handler in `command("start", handler)`. */
export function at(kind: string, condition: unknown): RegistrationSite {
  return { trigger: { kind, name: () => triggerName(kind, condition) } };
}

/** The last of a trigger's functions is its handler. */
export function wrapEach(list: readonly unknown[], site: RegistrationSite, wrap: Wrap): unknown[] {
  const beforeLast = { ...site, trigger: undefined };
  return list.map((member, index) => wrap(member, index === list.length - 1 ? site : beforeLast));
}
