import { type InstrumentOptions, instrumentRules, type Publisher } from "../core/adapter-api.js";
import { checkOptions, describeValue } from "../options/check.js";
import { shared } from "../util/shared.js";
import { isObject } from "../util/values.js";
import { gramio } from "./gramio/index.js";
import { grammy } from "./grammy/index.js";
import { nodeTelegramBotApi } from "./node-telegram-bot-api/index.js";
import { nodeTelegramBotApiLegacy } from "./node-telegram-bot-api-legacy/index.js";
import type { Adapter } from "./shared/adapter.js";
import { telegraf } from "./telegraf/index.js";

/** Those of the first copy of this package to load: each keeps track of what it has patched and wrapped. */
export const adapters = shared<readonly Adapter[]>("adapters", () => [
  grammy,
  telegraf,
  gramio,
  nodeTelegramBotApi,
  nodeTelegramBotApiLegacy,
]);

// On the target itself, so that a second copy of this package adds no second layer either.
const INSTRUMENTED = Symbol.for("gramscope.instrumented");

interface Marked {
  [INSTRUMENTED]?: () => Publisher | undefined;
}

/**
 * Makes a bot publish its events, and returns it. Call it before registering handlers, so that they
 * get names. It also takes a Composer. A second call only sets options.
 *
 * @example
 * const bot = instrument(new Bot(token), { name: "shop" });
 */
export function instrument<Target extends object>(target: Target, options: InstrumentOptions = {}): Target {
  checkOptions("instrument()", options, instrumentRules);
  if (!isObject(target) || !Object.hasOwn(target, INSTRUMENTED)) {
    const publisher = adapterFor(target).instrument(target);
    Object.defineProperty(target, INSTRUMENTED, { value: () => publisher });
  }
  (target as Marked)[INSTRUMENTED]?.()?.configure(options);
  return target;
}

function adapterFor(target: unknown): Adapter {
  const adapter = isObject(target) ? adapters.find((candidate) => candidate.recognises(target)) : undefined;
  if (adapter) return adapter;
  throw new TypeError(
    `instrument(): got ${describeValue(target)}, but it takes ${adapters.map(({ supports }) => supports).join("; ")}. ` +
      "For any other bot, use createPublisher().",
  );
}
