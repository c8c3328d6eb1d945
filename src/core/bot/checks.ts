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

/** Told that an attempt at a call begins. */
export type CallBegan = (payload: unknown) => CallEnded | undefined;

/** Looks for one silent failure of one bot. */
export interface Check {
  /** By the method's name in lower case, as Telegram reads it. */
  readonly calls?: Readonly<Record<string, CallBegan>>;
  /** A poll has brought these. The framework may not begin on them at once. */
  polled?(updates: readonly unknown[]): void;
  began?(inFlight: InFlightUpdate, update: unknown, via: UpdatesMethod): void;
  rejected?(delivery: RejectedDelivery): void;
  stopped?(): void;
}

export type MakeCheck = (bot: CheckedBot) => Check;

const installed = shared("checks", () => ({ makers: undefined as readonly MakeCheck[] | undefined }));

/** The first copy of this version to call it provides the checks for all. */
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
function warningAtOnce(state: BotWithHeldWarnings): CheckedBot {
  const { framework, botId, triggers, inFlight } = state;
  return {
    framework,
    botId,
    triggers,
    inFlight,
    get bot() {
      return state.bot;
    },
    get privacyMode() {
      return state.privacyMode;
    },
    warn(...warning) {
      state.releaseWarnings();
      state.warn(...warning);
    },
  };
}

const NOBODY: readonly never[] = [];

/** One bot's checks. They cost nothing while nobody would hear their findings. */
export class Checks {
  readonly #bot: BotWithHeldWarnings;
  #checks: readonly Check[] | undefined;
  /** Nearly every call is of a method that no check asks about. */
  readonly #byMethod = new Map<string, CallBegan[]>();

  constructor(bot: BotWithHeldWarnings) {
    this.#bot = bot;
  }

  /** Calls `tell` with each check. A fault in one stays away from the bot. */
  each(tell: (check: Check) => void): void {
    for (const check of this.#heard()) {
      try {
        tell(check);
      } catch (error) {
        reportOwnFault(error);
      }
    }
  }

  /** Tells of a call, and returns those who want to know how it ends. `method` is in lower case. */
  call(method: string, payload: unknown): readonly CallEnded[] {
    const asking = this.#heard().length > 0 ? this.#byMethod.get(method) : undefined;
    if (asking === undefined) return NOBODY;
    return asking.flatMap((began) => {
      try {
        return began(payload) ?? [];
      } catch (error) {
        reportOwnFault(error);
        return [];
      }
    });
  }

  #heard(): readonly Check[] {
    if (!channels.warning.hasSubscribers && !channels["query.unanswered"].hasSubscribers) return NOBODY;
    this.#checks ??= this.#make();
    return this.#checks ?? NOBODY;
  }

  #make(): Check[] | undefined {
    const bot = warningAtOnce(this.#bot);
    const checks = installed.makers?.map((make) => make(bot));
    for (const [method, began] of (checks ?? []).flatMap(({ calls = {} }) => Object.entries(calls)))
      this.#byMethod.set(method, [...(this.#byMethod.get(method) ?? []), began]);
    return checks;
  }
}
