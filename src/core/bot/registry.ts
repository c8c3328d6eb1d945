import { describeValue } from "../../options/check.js";
import { cleanName } from "../../redaction/clean-name.js";
import { onCollected } from "../../util/host/memory.js";
import type { Release } from "../../util/host/release.js";
import { common, shared } from "../../util/shared.js";
import { releaseOf, setRelease } from "../events/release.js";
import type { Health, UpdatesMethod } from "../events/types.js";
import { ignoreWarnings } from "../events/warn.js";
import type { BotState } from "./bot-state.js";
import { type Listing, listingOf } from "./listing.js";

/** One bot at this moment. */
export interface BotStatus extends Health {
  readonly bot: string;
  readonly framework: string;
  readonly botId: string | undefined;
  readonly username: string | undefined;
  readonly release: string | undefined;
  readonly releaseKind: Release["kind"] | undefined;
  /** How it gets its updates, once it has started. */
  readonly method: UpdatesMethod | undefined;
  /**
   * Whether updates really reach it. It is `ready`, and Telegram has answered a poll of this run, or nothing
   * shows that its webhook is gone or failing. A subscriber's `"receiving.change"` hears when this changes.
   */
  readonly receiving: boolean;
  readonly updatesInFlight: number;
  /** Milliseconds; 0 when no update is in flight. */
  readonly oldestUpdateAge: number;
  /** Epoch ms. */
  readonly lastPollSuccess: number | undefined;
}

/** The bots of this version, in the order that they were instrumented or last started. */
const states = shared("bots", () => new Map<BotState, Listing>());
/** The bots of every version. */
const namesakes = common("botsByName", () => new Map<string, Set<Listing>>());

const forgetWith = onCollected<BotState>((state) => {
  state.releaseSecrets();
  // A bot that died stays on the list, so that health checks keep failing.
  if (!state.crashed) unlist(state);
  if (botNamed(state.bot) === undefined) setRelease(state.bot, undefined);
  if (state.ignoredWarnings.length > 0) ignoreWarnings(state.bot, botNamed(state.bot)?.ignoredWarnings ?? []);
});

/** Lists `state` for as long as `owner` lives. */
export function registerBot(state: BotState, owner: object): void {
  list(state);
  forgetWith(owner, state);
}

export function renameBot(state: BotState, name: string): void {
  if (name === state.bot) return;
  leaveName(states.get(state));
  state.bot = name;
  if (states.has(state)) list(state);
}

export function unregisterBot(state: BotState): void {
  unlist(state);
}

/** Lets a starting bot take its name over from those that stopped, as after a restart or a hot reload. */
export function promoteBot(state: BotState): void {
  unlist(state);
  for (const other of namesakes.get(state.bot) ?? []) {
    if (other.health.state !== "stopped") continue;
    if (other.unlist) other.unlist();
    else leaveName(other);
  }
  list(state);
  setRelease(state.bot, state.givenRelease);
  ignoreWarnings(state.bot, state.ignoredWarnings);
}

export function allBots(): BotState[] {
  return [...states.keys()];
}

function list(state: BotState): void {
  const listing = listingOf(state, () => unlist(state));
  states.set(state, listing);
  namesakes.set(state.bot, (namesakes.get(state.bot) ?? new Set<Listing>()).add(listing));
}

function unlist(state: BotState): void {
  leaveName(states.get(state));
  states.delete(state);
}

function leaveName(listing: Listing | undefined): void {
  if (listing === undefined) return;
  const named = namesakes.get(listing.bot);
  if (named?.delete(listing) && named.size === 0) namesakes.delete(listing.bot);
}

/** Of the bots that share a name, the one that started last. If none has started, the newest. */
export function botNamed(name: string): Listing | undefined {
  const named = [...(namesakes.get(name) ?? [])];
  return named.findLast((state) => state.method !== undefined) ?? named.at(-1);
}

/**
 * Every instrumented bot in the process, one for each name.
 *
 * @example
 * const allReady = bots().every((bot) => bot.state === "ready");
 */
export function bots(): BotStatus[] {
  const speakers = [...namesakes.keys()].flatMap((name) => botNamed(name) ?? []);
  return speakers.map((state) => {
    const oldest = state.inFlight.oldest;
    return {
      bot: state.bot,
      framework: state.framework,
      botId: state.botId,
      username: state.username,
      release: releaseOf(state.bot)?.name,
      releaseKind: releaseOf(state.bot)?.kind,
      method: state.method,
      ...state.health,
      receiving: state.receiving ?? state.health.state === "ready",
      updatesInFlight: state.inFlight.count,
      oldestUpdateAge: oldest ? performance.now() - oldest.startedAt : 0,
      lastPollSuccess: state.lastPollSuccess,
    };
  });
}

/**
 * The health of the bot called `name`. A name that no bot has is `stopped`.
 *
 * @example
 * if (health("shop").state === "stalled") process.exit(1);
 */
export function health(name: string): Health {
  if (typeof name !== "string") {
    throw new TypeError(`health(): expected the name of a bot, not ${describeValue(name)}.`);
  }
  return { ...(botNamed(cleanName(name))?.health ?? { state: "stopped" }) };
}
