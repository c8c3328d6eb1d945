import type { BotState } from "./bot-state.js";

type Shown = "bot" | "framework" | "botId" | "username" | "method" | "health" | "lastPollSuccess";

/** A bot as every version of this package reads it. Another may have listed it, so a new member is optional. */
export interface Listing extends Readonly<Pick<BotState, Shown | "ignoredWarnings" | "address">> {
  readonly inFlight: { readonly count: number; readonly oldest: { readonly startedAt: number } | undefined };
  /** A bot of 0.2 lacks it. */
  readonly receiving?: boolean;
  /** Takes it off every list. A bot of 0.2 lacks it. */
  readonly unlist?: () => void;
}

/** A live view of `state` that gives none of our classes away. */
export function listingOf(state: BotState, unlist: () => void): Listing {
  return {
    framework: state.framework,
    get bot() {
      return state.bot;
    },
    get botId() {
      return state.botId;
    },
    get username() {
      return state.username;
    },
    get method() {
      return state.method;
    },
    get health() {
      return state.health;
    },
    get receiving() {
      return state.reception.receiving;
    },
    get lastPollSuccess() {
      return state.lastPollSuccess;
    },
    get ignoredWarnings() {
      return state.ignoredWarnings;
    },
    get inFlight() {
      const { count, oldest } = state.inFlight;
      return { count, oldest: oldest && { startedAt: oldest.startedAt } };
    },
    address: () => state.address(),
    unlist,
  };
}
