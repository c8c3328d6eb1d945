import {
  type InstrumentOptions,
  instrumentRules,
  type Publisher,
  soleBot,
  warn,
} from "../core/adapter-api.js";
import { checkOptions, describeValue } from "../options/check.js";
import { onFault, safely } from "../util/guard.js";
import { shared } from "../util/shared.js";
import { isObject, read } from "../util/values.js";
import { gramio } from "./gramio/index.js";
import { grammy } from "./grammy/index.js";
import { nodeTelegramBotApi } from "./node-telegram-bot-api/index.js";
import { nodeTelegramBotApiLegacy } from "./node-telegram-bot-api-legacy/index.js";
import type { Adapter } from "./shared/adapter.js";
import { warnOfFault } from "./shared/faults.js";
import { telegraf } from "./telegraf/index.js";

/** Those of the first copy of this version to load: each keeps track of what it has patched and wrapped. */
export const adapters = shared("adapters", (): readonly Adapter[] => [
  grammy,
  telegraf,
  gramio,
  nodeTelegramBotApi,
  nodeTelegramBotApiLegacy,
]);

onFault(warnOfFault);

// On the target itself, so that a second copy of this package adds no second layer either.
const INSTRUMENTED = Symbol.for("gramscope.instrumented");

/** All that another version may rely on. */
type Configurable = Pick<Publisher, "configure">;

interface Marked {
  [INSTRUMENTED]?: () => Configurable | undefined;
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
  if (!isObject(target) || safely(() => isKnown(target)) === false) {
    throw new TypeError(
      `instrument(): got ${describeValue(target)}, but it takes ${adapters.map(({ supports }) => supports).join("; ")}. ` +
        "For any other bot, use createPublisher().",
    );
  }
  safely(() => instrumentOnce(target))?.configure(options);
  return target;
}

function isKnown(target: object): boolean {
  return (
    Object.hasOwn(target, INSTRUMENTED) || adapterFor(target) !== undefined || looksLikeFramework(target)
  );
}

function adapterFor(target: object): Adapter | undefined {
  return adapters.find((adapter) => adapter.recognises(target));
}

/** Whether `target` looks like a bot or composer, if in a version that no adapter knows. */
function looksLikeFramework(target: object): boolean {
  const has = (holder: unknown, ...names: string[]): boolean =>
    names.some((name) => typeof read(holder, name) === "function");
  const takes = has(target, "handleUpdate", "processUpdate") || has(read(target, "updates"), "handleUpdate");
  return (takes || has(target, "middleware")) && has(target, "use", "on");
}

function instrumentOnce(target: Marked): Configurable | undefined {
  if (Object.hasOwn(target, INSTRUMENTED)) return target[INSTRUMENTED]?.();
  let publisher: Publisher | undefined;
  const configurable = (): Configurable | undefined =>
    publisher && { configure: publisher.configure.bind(publisher) };
  // First, so that a frozen bot is never listed as one that is starting.
  Object.defineProperty(target, INSTRUMENTED, { value: configurable });
  const adapter = adapterFor(target);
  if (adapter) publisher = adapter.instrument(target);
  else warn(soleBot(), "unsupported_version", UNKNOWN_VERSION, { printIfUnheard: true });
  return publisher;
}

const UNKNOWN_VERSION =
  "instrument() got a bot or composer of a framework or version that gramscope does not know. The bot is not affected, " +
  "but it has no events. Upgrade gramscope, use a supported version, or publish events with createPublisher().";
