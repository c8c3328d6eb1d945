import type { Method } from "../../telegram/methods.js";
import type { RequestReason } from "../../telegram/reasons.js";
import { shared } from "../../util/shared.js";
import { channels } from "../events/channels.js";
import { reportOwnFault } from "../events/subscriber-errors.js";
import type { BotIdentity, UpdateOutcome, UpdatesMethod } from "../events/types.js";
import type { WarnOptions } from "../events/warn.js";
import type { InFlight, InFlightUpdate, StepLabel } from "./in-flight.js";
import type { Triggers } from "./triggers.js";

// The core tells each bot's checks what happens to it. They live in checks/, which the core does not import.

/** What a check may know of its bot, and how it speaks up. */
export interface CheckedBot extends BotIdentity {
  readonly triggers: Triggers;
  readonly inFlight: InFlight;
  /** From `getMe`. Absent until that is known. */
  readonly privacyMode: boolean | undefined;
  readonly username: string | undefined;
  warn(code: string, message: string, options?: WarnOptions): void;
  /** Each message comes once. After this, those of `code` come again. */
  forgetWarnings(code: string): void;
}

/** A request that the bot's webhook handler turned away for its secret. What the adapter cannot see is absent. */
export interface RejectedDelivery {
  /** Whether it carried a secret token at all. */
  readonly withSecret?: boolean | undefined;
  /** Whether its body was an update. */
  readonly isUpdate?: boolean | undefined;
}

/** More of how a call ended. One that is `broken` got no answer from the Bot API, and has the client's `error`. */
export interface CallOutcome {
  readonly kind: "ok" | "cancelled" | "refused" | "broken";
  readonly reason?: RequestReason;
  readonly error?: unknown;
  readonly httpStatus?: number | undefined;
}

/** Told how a call ended. `result` is Telegram's, where it accepted the call. */
export type CallEnded = (accepted: boolean, result: unknown, outcome: CallOutcome) => void;

/** Told that an attempt at a call begins. `update` is the one that it is made for, where that is known. */
export type CallBegan = (
  payload: unknown,
  update: InFlightUpdate | undefined,
  method: Method,
) => CallEnded | undefined;

/** A handler, or a whole scene or conversation, that begins on an update. */
export interface BegunHandler extends StepLabel {
  readonly inScene?: boolean | undefined;
  /** Present if it was registered while the bot was at work. `by` is the step that did so, where that is known. */
  readonly added?: { readonly by: StepLabel | undefined } | undefined;
}

/** Told what one update does with the session that was loaded for it. */
export interface SessionWatcher {
  /** The bot's code is about to get it for the first time. */
  read(session: unknown): void;
  /** `saved` is what the plugin is about to store. It is absent if the plugin stores nothing. */
  closed(saved: { readonly session: unknown } | undefined): void;
}

/** Looks for one silent failure of one bot. */
export interface Check {
  /** By the method's name in lower case, as Telegram reads it. For one that sends a message, use `sends`. */
  readonly calls?: Readonly<Record<string, CallBegan>>;
  /** For every method that sends a new message. */
  readonly sends?: CallBegan;
  /** A poll has brought these. The framework may not begin on them at once. */
  polled?(updates: readonly unknown[]): void;
  began?(inFlight: InFlightUpdate, update: unknown, via: UpdatesMethod): void;
  handlerBegan?(inFlight: InFlightUpdate, handler: BegunHandler): void;
  /** A plugin has loaded a session for an update. Updates with the same `key` have the same session. */
  sessionOpened?(inFlight: InFlightUpdate, key: string): SessionWatcher;
  ended?(inFlight: InFlightUpdate, outcome: UpdateOutcome): void;
  rejected?(delivery: RejectedDelivery): void;
  stopped?(): void;
}

type Hook = Exclude<keyof Check, "calls" | "sends">;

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
    get username() {
      return state.username;
    },
    warn(...warning) {
      state.releaseWarnings();
      state.warn(...warning);
    },
    forgetWarnings: (code) => state.forgetWarnings(code),
  };
}

const NOBODY: readonly never[] = [];

/** One bot's checks. They cost nothing while nobody would hear their findings. */
export class Checks {
  readonly #bot: BotWithHeldWarnings;
  #areMade = false;
  readonly #byHook = new Map<string, Check[]>();
  readonly #byMethod = new Map<string, CallBegan[]>();
  #ofSends: readonly CallBegan[] = NOBODY;

  constructor(bot: BotWithHeldWarnings) {
    this.#bot = bot;
  }

  /** Calls `tell` with each check that has `hook`. A fault in one stays away from the bot. */
  each<H extends Hook>(hook: H, tell: (check: Required<Pick<Check, H>>) => void): void {
    if (!this.#areHeard()) return;
    for (const check of this.#byHook.get(hook) ?? NOBODY) {
      try {
        tell(check as Required<Pick<Check, H>>);
      } catch (error) {
        reportOwnFault(error);
      }
    }
  }

  /** Tells of a call, and returns those who want to know how it ends. */
  call(method: Method, payload: unknown, update: InFlightUpdate | undefined): readonly CallEnded[] {
    if (!this.#areHeard()) return NOBODY;
    const waiting: CallEnded[] = [];
    for (const began of this.#byMethod.get(method.key) ?? (method.sendsMessage ? this.#ofSends : NOBODY)) {
      try {
        const ended = began(payload, update, method);
        if (ended) waiting.push(ended);
      } catch (error) {
        reportOwnFault(error);
      }
    }
    return waiting;
  }

  #areHeard(): boolean {
    if (!channels.warning.hasSubscribers && !channels["query.unanswered"].hasSubscribers) return false;
    if (!this.#areMade && installed.makers) this.#make(installed.makers);
    return this.#areMade;
  }

  #make(makers: readonly MakeCheck[]): void {
    const bot = warningAtOnce(this.#bot);
    const checks = makers.map((make) => make(bot));
    for (const check of checks) {
      for (const hook of Object.keys(check)) append(this.#byHook, hook, check);
      for (const [method, began] of Object.entries(check.calls ?? {})) append(this.#byMethod, method, began);
    }
    this.#ofSends = checks.flatMap(({ sends }) => sends ?? []);
    this.#areMade = true;
  }
}

function append<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  lists.set(key, [...(lists.get(key) ?? []), item]);
}
