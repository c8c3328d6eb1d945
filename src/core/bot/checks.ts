import { shared } from "../../util/shared.js";
import { channels } from "../events/channels.js";
import { reportOwnFault } from "../events/subscriber-errors.js";
import type { BotIdentity, UpdatesMethod } from "../events/types.js";
import type { WarnOptions } from "../events/warn.js";
import type { InFlight, InFlightUpdate } from "./in-flight.js";
import type { Triggers } from "./triggers.js";

// The core tells each bot's checks what happens to it. They live in checks/, which the core does not import.

/** What a check may know of its bot, and how it speaks up. */
export interface CheckedBot extends BotIdentity {
  readonly triggers: Triggers;
  readonly inFlight: InFlight;
  /** From `getMe`. Absent until that is known. */
  readonly privacyMode: boolean | undefined;
  warn(code: string, message: string, options?: WarnOptions): void;
}

/** A request that the bot's webhook handler turned away for its secret. What the adapter cannot see is absent. */
export interface RejectedDelivery {
  /** Whether it carried a secret token at all. */
  readonly withSecret?: boolean | undefined;
  /** Whether its body was an update. */
  readonly isUpdate?: boolean | undefined;
}

/** Told how a call ended. `result` is Telegram's, where it accepted the call. */
export type CallEnded = (accepted: boolean, result: unknown) => void;

/** Looks for one silent failure of one bot. */
export interface Check {
  /** An attempt at a call begins. The method is in lower case, as Telegram reads it. */
  call?(method: string, payload: unknown): CallEnded | undefined;
  /** A poll has brought these. The framework may not begin on them at once. */
  polled?(updates: readonly unknown[]): void;
  began?(inFlight: InFlightUpdate, update: unknown, via: UpdatesMethod): void;
  rejected?(delivery: RejectedDelivery): void;
  stopped?(): void;
}

export type MakeCheck = (bot: CheckedBot) => Check;

const installed = shared("checks", () => ({ makers: undefined as readonly MakeCheck[] | undefined }));

/** The first copy of this package to call it provides the checks for all. */
export function installChecks(makers: readonly MakeCheck[]): void {
  installed.makers ??= makers;
}

interface BotWithHeldWarnings extends CheckedBot {
  releaseWarnings(): void;
}

/**
 * `bot` as its checks get it. Other warnings wait until it starts, but a bot with a server of its own shows
 * its start only by an update, and a finding may be the reason why none comes.
 */
function warningAtOnce(bot: BotWithHeldWarnings): CheckedBot {
  const warn: CheckedBot["warn"] = (...warning) => {
    bot.releaseWarnings();
    bot.warn(...warning);
  };
  return Object.create(bot, { warn: { value: warn } });
}

/** One bot's checks. They cost nothing while nobody would hear their findings. */
export class Checks {
  readonly #bot: CheckedBot;
  #checks: Check[] | undefined;

  constructor(bot: BotWithHeldWarnings) {
    this.#bot = warningAtOnce(bot);
  }

  /** Calls `tell` with each check. A fault in one stays away from the bot. */
  each(tell: (check: Check) => void): void {
    if (!channels.warning.hasSubscribers && !channels["query.unanswered"].hasSubscribers) return;
    this.#checks ??= installed.makers?.map((make) => make(this.#bot));
    for (const check of this.#checks ?? []) {
      try {
        tell(check);
      } catch (error) {
        reportOwnFault(error);
      }
    }
  }

  /** Tells of a call, and returns those who want to know how it ends. */
  call(method: unknown, payload: unknown): CallEnded[] {
    const waiting: CallEnded[] = [];
    let name: string | undefined;
    this.each((check) => {
      name ??= String(method).toLowerCase();
      const ended = check.call?.(name, payload);
      if (ended) waiting.push(ended);
    });
    return waiting;
  }
}
