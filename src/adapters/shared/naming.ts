import { fileURLToPath } from "node:url";
import { allBots } from "../../core/bots.js";
import { cleanName, givenName } from "../../core/names.js";
import type { Source } from "../../core/records.js";
import { asString, read } from "../../core/values.js";
import { handlerStep, type Step, updateFor } from "./steps.js";

// Names are worked out once, at registration, and only from the bot's code.

const REMEMBERED_SOURCES = 2000;

/** `command:help|ayuda`, `hears:/^hi/`, `filter:isAdmin`. */
export function triggerName(method: string, trigger: unknown): string {
  return cleanName(`${method}:${describeTrigger(trigger)}`);
}

export function describeTrigger(trigger: unknown): string {
  if (Array.isArray(trigger)) return trigger.map(describeTrigger).join("|");
  if (typeof trigger === "function") return ownName(trigger) ?? callSite(trigger);
  if (typeof trigger !== "object" || trigger === null || trigger instanceof RegExp) return String(trigger);
  // A reaction or a callback-data schema.
  const label = ["emoji", "custom_emoji_id", "nameId", "type"]
    .map((key) => read(trigger, key))
    .find(asString);
  return asString(label) ?? ownName(trigger) ?? callSite();
}

/** The name from `named`, else that of the function or class, else `site`: where it is being registered. */
export function middlewareName(middleware: object, site = (): string => callSite(middleware)): string {
  return givenName(middleware) ?? cleanName(ownName(middleware) ?? site());
}

/** The bots that have an update in flight. What is registered for them now may stem from that update. */
export function busyBots(): readonly Source[] {
  return allBots().filter((bot) => bot.inFlight.count > 0);
}

/**
 * A handler called `name`. For a bot that was `busy` when it was registered, its trigger may be a
 * user's text, so it goes by `safeName`. Both must be clean already.
 */
export function triggerStep(
  name: () => string,
  safeName: () => string,
  handler: Step,
  busy = busyBots(),
): Step {
  const byTrigger = handlerStep(name(), handler);
  if (busy.length === 0) return byTrigger;
  const byCode = handlerStep(safeName(), handler);
  return function (context, next) {
    const source = updateFor(context)?.source;
    return (source && busy.includes(source) ? byCode : byTrigger).call(this, context, next);
  };
}

/** Remembers `compute` by a function's text, which all the closures of one place in the code share. */
export function bySource<T>(compute: (source: string) => T): (fn: object) => T {
  const known = new Map<string, T>();
  return (fn) => {
    const source = Function.prototype.toString.call(fn);
    if (known.has(source)) return known.get(source) as T;
    const value = compute(source);
    // Only generated code could reach the limit.
    if (known.size < REMEMBERED_SOURCES) known.set(source, value);
    return value;
  };
}

/** The name of a function, or of an object's class. */
export function ownName(value: object): string | undefined {
  const bearer = typeof value === "function" ? value : read(value, "constructor");
  const name = asString(read(bearer, "name"))?.replace(/^(?:bound )+/, "");
  return name && name !== "Object" && name !== "default" ? name : undefined;
}

const OWN_URL = new URL("../..", import.meta.url).href;
const OWN_PATH = OWN_URL.startsWith("file:") ? fileURLToPath(OWN_URL) : OWN_URL;
const OWN_FOLDERS = [OWN_URL, OWN_PATH, OWN_PATH.replace(/dist([\\/])$/, "src$1")];
const FRAME = /([^\\/(\s]+):(\d+):\d+\)?$/;

/** The nearest caller in the bot's own code, as `bot.ts:14`. `subject` is what it is registering. */
export function callSite(subject?: unknown): string {
  const frames = callers(subject);
  const frame = frames.find((line) => !line.includes("node_modules")) ?? frames[0];
  const [, file, line] = FRAME.exec(frame ?? "") ?? [];
  return file ? `${file.replace(/\?.*/, "")}:${line}` : "anonymous";
}

/**
 * The stack frames outside gramscope and Node, nearest first. Code that registers `subject` during an
 * update may do so on every update, and pays for a stack trace only once.
 */
export function callers(subject?: unknown): readonly string[] {
  return typeof subject === "function" && busyBots().length > 0 ? firstCallers(subject) : readCallers();
}

const firstCallers = bySource(readCallers);

function readCallers(): string[] {
  const frames = stackLines().filter((line) => FRAME.test(line) && !/[ (]node:/.test(line));
  // Bundled into one file with the bot, we cannot tell our frames from its.
  if (!/[\\/]naming\.[jt]s:/.test(frames[0] ?? "")) return [];
  return frames.filter((line) => !OWN_FOLDERS.some((folder) => line.includes(folder)));
}

// Read as text, not as call sites, so that source maps apply.
function stackLines(): string[] {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, "stackTraceLimit", 30);
  const { stack } = new Error();
  Reflect.set(Error, "stackTraceLimit", limit);
  return typeof stack === "string" ? stack.split("\n") : [];
}
