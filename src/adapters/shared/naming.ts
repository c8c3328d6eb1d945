import {
  allBots,
  type BotIdentity,
  type CodeSite,
  codeSite,
  currentContext,
  givenName,
  type StepLabel,
} from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { readCallers } from "../../util/callers.js";
import { limits } from "../../util/limits.js";
import type { StackFrame } from "../../util/stack.js";
import { asString, read } from "../../util/values.js";

// Names are worked out once, at registration, and only from the bot's code.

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

/** The name from `named`, else that of the function or class, else the place where it is being registered. */
export function middlewareName(middleware: object, line?: Pick<CodeLine, "place">): string {
  return givenName(middleware) ?? cleanName(ownName(middleware) ?? line?.place ?? callSite(middleware));
}

/** The bots that have an update in flight. What is registered for them now may stem from that update. */
export function busyBots(): readonly BotIdentity[] {
  return allBots().filter((bot) => bot.inFlight.count > 0);
}

/**
 * Whether this registration may come from an update, and so repeat. While some bot has not started, we
 * assume that it is being set up instead, as when each request makes its own bot.
 */
export function mayRepeat(): boolean {
  const bots = allBots();
  return bots.some((bot) => bot.inFlight.count > 0) && bots.every((bot) => bot.method !== undefined);
}

/** The handler or middleware whose code is running. Without the async context, only a sole update tells. */
export function runningStep(): StepLabel | undefined {
  const ambient = currentContext()?.step?.step;
  if (ambient) return { name: ambient.name, site: ambient.site };
  const [bot, otherBot] = allBots().filter(({ inFlight }) => inFlight.count > 0);
  const update = otherBot === undefined && bot?.inFlight.count === 1 ? bot.inFlight.oldest : undefined;
  return update?.step === undefined ? undefined : { name: update.step, site: update.stepSite };
}

/** Remembers `compute` by a function's text, which all the closures of one place in the code share. */
export function bySource<T>(compute: (source: string) => T): (fn: object) => T {
  const known = new Map<string, T>();
  return (fn) => {
    const source = Function.prototype.toString.call(fn);
    if (known.has(source)) return known.get(source) as T;
    const value = compute(source);
    // Only generated code could reach the limit.
    if (known.size < limits.rememberedSources) known.set(source, value);
    return value;
  };
}

/** A function's text without white space, which a bundler may change. */
export function compact(source: string): string {
  return source.replace(/\s+/g, "");
}

/** The name of a function, or of an object's class. */
export function ownName(value: object): string | undefined {
  const bearer = typeof value === "function" ? value : read(value, "constructor");
  const name = asString(read(bearer, "name"))?.replace(/^(?:bound )+/, "");
  return name && name !== "Object" && name !== "default" ? name : undefined;
}

/** The line that registers something, kept for what is found in it later. */
export interface CodeLine {
  /** `bot.ts:14`, or a word that stands for it. */
  readonly place: string;
  readonly callers: readonly StackFrame[];
}

/** For what was registered out of our sight. */
export const UNKNOWN_LINE: CodeLine = { place: "dynamic", callers: [] };

/** The nearest caller in the bot's own code. `subject` is what it is registering. */
export function currentLine(subject?: unknown): CodeLine {
  const frames = callers(subject);
  const nearest = frames.find((frame) => frame.package === undefined) ?? frames[0];
  return { place: nearest?.place ?? "anonymous", callers: frames };
}

/** The place of `currentLine`, as `bot.ts:14`. */
export function callSite(subject?: unknown): string {
  return currentLine(subject).place;
}

const origins = new WeakMap<object, readonly StackFrame[]>();

/** For a function that a framework registers by itself: the stack at which the bot's code asked for it. */
export function noteOrigin(subject: object, frames: readonly StackFrame[]): void {
  origins.set(subject, frames);
}

/** The site of a step that is registered on `line`, or else now. No update pays twice for a stack trace. */
export function siteOfStep(subject: object, line: CodeLine | undefined): CodeSite | undefined {
  const known = origins.get(subject) ?? line?.callers;
  if (known) return codeSite(subject, known);
  if (busyBots().length === 0) return codeSite(subject, readCallers());
  return codeSite(subject, typeof subject === "function" ? firstCallers(subject) : []);
}

/** For a name that ends in the caller's `index.ts:14`, the folder of that file. */
export function folderOf(name: string): string | undefined {
  if (!/\.\w+:\d+$/.test(name) || mayRepeat()) return undefined;
  const frame = readCallers().find(({ place }) => name === place || name.endsWith(`:${place}`));
  return frame?.path
    .replace(/^file:\/\//, "")
    .split(/[\\/]/)
    .slice(0, -1)
    .join("/");
}

/**
 * The stack frames outside gramscope and Node, nearest first. Code that registers `subject` during an
 * update may do so on every update, and pays for a stack trace only once.
 */
export function callers(subject?: unknown): readonly StackFrame[] {
  return typeof subject === "function" && mayRepeat() ? firstCallers(subject) : readCallers();
}

const firstCallers = bySource(readCallers);
