import { cleanName } from "../../redaction/clean-name.js";
import { secretOfToken } from "../../redaction/secrets.js";
import { botIdOf } from "../../telegram/token.js";
import { onWorkers } from "../../util/host/runtime.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { shared } from "../../util/shared.js";
import { BotState } from "./bot-state.js";
import { Lifecycle } from "./lifecycle.js";
import { registerBot } from "./registry.js";

/** What makes a bot one bot, however many objects stand for it. */
export interface Identified {
  readonly state: BotState;
  readonly lifecycle: Lifecycle;
}

/** On Workers, by framework and token. */
const perRequest = shared("perRequestBots", () => new LruMap<string, Identified>(limits.perRequestBots));

/**
 * A new bot. A Worker often makes its bot anew for each request, so there one with the same token goes on
 * where the last left off: it starts once, and knows the updates and warnings that it has had.
 */
export function identify(framework: string, token: string, botInfo: () => unknown): Identified {
  if (!onWorkers) return create(framework, token, botInfo);
  const key = `${framework} ${token}`;
  const bot = perRequest.get(key) ?? create(framework, token, botInfo);
  perRequest.set(key, bot);
  return bot;
}

function create(framework: string, token: string, botInfo: () => unknown): Identified {
  const botId = botIdOf(token);
  const state = new BotState({ bot: botId ?? "bot", framework: cleanName(framework), botId });
  state.addSecret(secretOfToken(token), true);
  const lifecycle = new Lifecycle(state, botInfo);
  registerBot(state, lifecycle);
  return { state, lifecycle };
}
