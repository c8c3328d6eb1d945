import { describeValue } from "../../options/check.js";
import { cleanName } from "../../redaction/clean-name.js";
import { onCollected } from "../../util/host/memory.js";
import { shared } from "../../util/shared.js";
import type { Health, UpdatesMethod } from "../events/types.js";
import { ignoreWarnings } from "../events/warn.js";
import type { BotState } from "./bot-state.js";

/** One bot at this moment. */
export interface BotStatus extends Health {
  readonly bot: string;
  readonly framework: string;
  readonly botId: string | undefined;
  readonly username: string | undefined;
  /** How it gets its updates, once it has started. */
  readonly method: UpdatesMethod | undefined;
  readonly updatesInFlight: number;
  /** Milliseconds; 0 when no update is in flight. */
  readonly oldestUpdateAge: number;
  /** Epoch ms. */
  readonly lastPollSuccess: number | undefined;
}

/** In the order that they were instrumented or last started. */
const states = shared("bots", () => new Set<BotState>());
const namesakes = shared("botsByName", () => new Map<string, Set<BotState>>());

const forgetWith = onCollected<BotState>((state) => {
  state.releaseSecrets();
  // A bot that died stays on the list, so that health checks keep failing.
  if (!state.crashed) unlist(state);
  if (state.ignoredWarnings.length > 0) ignoreWarnings(state.bot, botNamed(state.bot)?.ignoredWarnings ?? []);
});

/** Lists `state` for as long as `owner` lives. */
export function registerBot(state: BotState, owner: object): void {
  list(state);
  forgetWith(owner, state);
}

export function renameBot(state: BotState, name: string): void {
  if (name === state.bot) return;
  leaveName(state);
  state.bot = name;
  if (states.has(state)) list(state);
}

export function unregisterBot(state: BotState): void {
  unlist(state);
}

/** Lets a starting bot take its name over from those that stopped, as after a restart or a hot reload. */
export function promoteBot(state: BotState): void {
  for (const other of namesakes.get(state.bot) ?? []) {
    if (other === state || other.health.state === "stopped") unlist(other);
  }
  list(state);
  ignoreWarnings(state.bot, state.ignoredWarnings);
}

export function allBots(): BotState[] {
  return [...states];
}

function list(state: BotState): void {
  states.add(state);
  namesakes.set(state.bot, (namesakes.get(state.bot) ?? new Set<BotState>()).add(state));
}

function unlist(state: BotState): void {
  states.delete(state);
  leaveName(state);
}

function leaveName(state: BotState): void {
  const named = namesakes.get(state.bot);
  if (named?.delete(state) && named.size === 0) namesakes.delete(state.bot);
}

/** Of the bots that share a name, the last to start speaks for all; one that never started comes last. */
export function botNamed(name: string): BotState | undefined {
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
      method: state.method,
      ...state.health,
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
