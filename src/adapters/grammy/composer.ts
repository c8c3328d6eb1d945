import { cleanName } from "../../core/names.js";
import { hasMethods, override } from "../shared/adapter.js";
import { observedFactory, observedTable } from "../shared/dynamic.js";
import { isInGlue, withGlue } from "../shared/glue.js";
import { callers, describeTrigger } from "../shared/naming.js";
import { at, type Place } from "../shared/places.js";
import { observedDecider, observedErrorHandler } from "./callbacks.js";
import { markObserved, observed, observedList } from "./observed.js";
import type { MiddlewareObject } from "./types.js";

// grammY folds its chain into one closure, so functions can be seen only as they are registered.

type Rewrite = (args: unknown[], method: string) => unknown[];
type Method = (this: MiddlewareObject, ...args: unknown[]) => unknown;

const chain = (args: unknown[]): unknown[] => observedList(args, {});

const trigger: Rewrite = ([condition, ...rest], method) => [
  condition,
  ...observedList(rest, at(method, condition)),
];

const filter: Rewrite = (args, method) => trigger(args, method).with(0, observedDecider(method, args[0]));

/** How to wrap the arguments of each registration method. */
const REWRITES: Readonly<Record<string, Rewrite>> = {
  use: chain,
  fork: chain,
  on: trigger,
  hears: trigger,
  command: trigger,
  reaction: trigger,
  chatType: trigger,
  callbackQuery: trigger,
  gameQuery: trigger,
  inlineQuery: trigger,
  chosenInlineResult: trigger,
  preCheckoutQuery: trigger,
  shippingQuery: trigger,
  filter,
  drop: filter,
  errorBoundary: ([onError, ...rest]) => [observedErrorHandler(onError), ...chain(rest)],
  branch: ([predicate, yes, no], kind) => [
    observedDecider(kind, predicate),
    observedArm(yes, at(kind, predicate)),
    observedArm(no, { trigger: { kind, name: () => cleanName(`${kind}:!${describeTrigger(predicate)}`) } }),
  ],
  route: ([router, table, fallback], kind) => [
    observedDecider(kind, router),
    observedTable(kind, router, table, observedArm),
    observedArm(fallback, at(kind, "otherwise")),
  ],
  lazy: ([factory]) => [observedDecider("lazy", factory, observedFactory(factory, observedArm))],
};

/** How much of a composer shows: all of it, what came after `instrument`, or nothing, as a plugin's own. */
export type Sight = "whole" | "late" | { readonly plugin: string };

const sights = new WeakMap<object, Sight>();
const observingPrototypes = new WeakMap<object, object>();
const OBSERVING = Symbol("gramscope.observing");
/** Plugins that build composers for their own ends. Others may be registering the bot's handlers. */
const GLUE_FRAME = /[\\/]@grammyjs[\\/](router|menu|commands|conversations|chat-members)[\\/]/;
/** Registration methods call each other, and only the outermost call has the user's arguments. */
let registering: object | undefined;

export function isComposer(target: unknown): target is MiddlewareObject {
  return hasMethods(target, "use", "middleware", "errorBoundary", "lazy", "chatType");
}

export function sightOf(composer: object): Sight | undefined {
  return sights.get(composer);
}

/** Observes what is registered from now on. Returns false if something was registered before. */
export function instrumentComposer(composer: MiddlewareObject): boolean {
  if (!sights.has(composer)) watch(composer, isEmpty(composer) ? "whole" : "late");
  return sights.get(composer) !== "late";
}

/** Observes what is registered on `composer` from now on. */
export function watch(composer: object, sight: Sight): void {
  sights.set(composer, sight);
  if (OBSERVING in composer) return;
  // A prototype slipped in between leaves the object's own keys, and all other composers, as they are.
  const base: object = Object.getPrototypeOf(composer);
  let observing = observingPrototypes.get(base);
  if (observing === undefined) {
    observing = observeMethods(Object.create(base), (method) => Reflect.get(base, method));
    observingPrototypes.set(base, observing);
  }
  Object.setPrototypeOf(composer, observing);
}

/** Observes every composer of a class, for the preload. */
export function watchAll(prototype: object): void {
  if (OBSERVING in prototype) return;
  const originals = Object.getOwnPropertyDescriptors(prototype);
  observeMethods(prototype, (method) => originals[method]?.value);
}

/** Makes a composer of `middleware`, for the preload, which alone sees a constructor's arguments. */
export function construct(middleware: unknown[], make: (middleware: unknown[]) => object): object {
  if (isInGlue() || middleware.length === 0) return make(middleware);
  const sight = pluginCalling(middleware) ?? "whole";
  const composer = make(sight === "whole" ? chain(middleware) : middleware);
  watch(composer, sight);
  return composer;
}

function observeMethods(prototype: object, originalOf: (method: string) => Method): object {
  for (const [method, rewrite] of Object.entries(REWRITES)) {
    if (!hasMethods(prototype, method)) continue;
    override(prototype as Record<string, Method>, method, () => {
      return function register(...args) {
        const original = originalOf(method);
        if (isInGlue() || registering === this) return original.apply(this, args);
        const sight = sights.get(this) ?? firstSight(this, args);
        const outer = registering;
        registering = this;
        try {
          const isGlue = typeof sight === "object";
          const child = original.apply(this, isGlue ? args : rewrite(args, method));
          if (isComposer(child) && !sights.has(child)) watch(child, isGlue ? sight : "whole");
          // For `bot.use(composer.middleware())`.
          if (sight === "whole") markObserved(chainOf(this));
          return child;
        } finally {
          registering = outer;
        }
      };
    });
  }
  return Object.defineProperty(prototype, OBSERVING, { value: true });
}

/** Under the preload, a composer is met when something is first registered on it. */
function firstSight(composer: MiddlewareObject, args: unknown[]): Sight {
  const sight = pluginCalling(args) ?? (isEmpty(composer) ? "whole" : "late");
  sights.set(composer, sight);
  return sight;
}

function pluginCalling(args: unknown[]): Sight | undefined {
  const [caller = ""] = callers(args.find((arg) => typeof arg === "function"));
  const plugin = GLUE_FRAME.exec(caller)?.[1];
  return plugin
    ? { plugin: plugin.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()) }
    : undefined;
}

/** `Composer.prototype`, taken from the object so that grammY is never imported. */
function rootOf(composer: MiddlewareObject): MiddlewareObject {
  let root = composer;
  while (isComposer(Object.getPrototypeOf(root))) root = Object.getPrototypeOf(root);
  return root;
}

/** Bypasses the `middleware` of a subclass or an instrumented bot. */
function chainOf(composer: MiddlewareObject): object {
  return rootOf(composer).middleware.call(composer);
}

function sample(like: MiddlewareObject, ...middleware: unknown[]): object {
  const Composer = rootOf(like).constructor as new (...middleware: unknown[]) => MiddlewareObject;
  return withGlue(true, () => new Composer(...middleware)).middleware();
}

/** Every empty composer has the same function for its chain. */
export function isEmpty(composer: MiddlewareObject): boolean {
  return chainOf(composer) === sample(composer);
}

/** The one function that a composer was made of, if it holds nothing else. */
export function soleFunction(composer: MiddlewareObject): object | undefined {
  const glue = [sample(composer), sample(composer, composer), sample(composer, composer, composer)];
  const own = chainOf(composer);
  return glue.some((fn) => String(fn) === String(own)) ? undefined : own;
}

function observedArm(arm: unknown, place: Place): unknown {
  return Array.isArray(arm) ? observedList(arm, place) : observed(arm, place);
}
