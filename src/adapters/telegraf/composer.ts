import { givenName } from "../../core/names.js";
import { hasMethods, LATE_INSTRUMENT, override } from "../shared/adapter.js";
import { isInGlue, withGlue } from "../shared/glue.js";
import { busyBots, callers, middlewareName, triggerName } from "../shared/naming.js";
import type { Place } from "../shared/places.js";
import { middlewareStep, type Step } from "../shared/steps.js";
import { mark, markOf } from "./marks.js";
import { asSpan } from "./observed.js";
import { LISTS, REWRITES } from "./rewrites.js";
import { instrumentRouter } from "./router.js";
import { instrumentScene, instrumentStage, sceneLabel, withinScene } from "./scenes.js";
import { isBot, isComposer, isRouter, isScene, isStage } from "./shapes.js";
import { following, updateOf } from "./steps.js";
import { isPassThru } from "./stock.js";
import type { MiddlewareObject } from "./types.js";

// Telegraf folds its chain into one closure, so functions can be seen only as they are registered.
// Static forms and scenes are out of reach of any one object, so we watch the Composer class itself.
// Its wrappers stand aside for a bot that is not instrumented, and that bot's own chain gets none.

type Method = (this: MiddlewareObject, ...args: unknown[]) => unknown;
type Methods = Record<string, Method>;

export interface ComposerClass {
  readonly prototype: MiddlewareObject;
}

/** Reads a composer's chain, past the `middleware` of a subclass or an instrumented bot. */
type ChainOf = (composer: MiddlewareObject) => Step;

const watchedClasses = new WeakMap<ComposerClass, ChainOf>();
const instrumentedBots = new WeakSet<object>();
const instrumentedLate = new WeakSet<object>();
/** Made before the watch on their class, with nothing on them yet. */
const foundEmpty = new WeakSet<object>();
const met = new WeakSet<object>();

/** Observes what is registered from now on. Returns false if something was registered before. */
export function instrumentComposer(composer: MiddlewareObject): boolean {
  if (isBot(composer)) instrumentedBots.add(composer);
  const inTime = isWhole(composer);
  if (!inTime) instrumentedLate.add(composer);
  meet(composer);
  return inTime;
}

/** Whether each function that was registered on `composer` has its own events. */
export function isWhole(composer: MiddlewareObject): boolean {
  return markOf(watchClass(classOf(composer))(composer)) !== undefined;
}

/** Whether `composer` was made after the first `instrument`, or under the preload. */
export function madeUnderWatch(composer: MiddlewareObject): boolean {
  return isWhole(composer) && !foundEmpty.has(composer);
}

/** Looks into what keeps handlers outside its chain, when we first come across it. */
export function meet(target: object): void {
  if (met.has(target)) return;
  met.add(target);
  if (isRouter(target)) instrumentRouter(target);
  else if (isScene(target)) instrumentScene(target);
  else if (isStage(target)) instrumentStage(target);
}

/** `Composer`, taken from the object so that Telegraf is never imported. */
function classOf(composer: MiddlewareObject): ComposerClass {
  let root = composer;
  while (isComposer(Object.getPrototypeOf(root))) root = Object.getPrototypeOf(root);
  return root.constructor as unknown as ComposerClass;
}

/** Observes every registration through this copy of Telegraf from now on. */
export function watchClass(Composer: ComposerClass): ChainOf {
  const known = watchedClasses.get(Composer);
  if (known) return known;

  const { middleware } = Composer.prototype;
  const chainOf: ChainOf = (composer) => {
    const chain = middleware.call(composer);
    if (markOf(chain) || !isPassThru(chain)) return chain;
    foundEmpty.add(composer);
    return mark(chain);
  };
  watchedClasses.set(Composer, chainOf);
  watchStatics(Composer as unknown as Methods);
  watchMethods(Composer.prototype as unknown as Methods, chainOf);
  override(Composer.prototype, "middleware", () => {
    return function middleware(this: MiddlewareObject) {
      return isBot(this) ? chainOf(this) : presented(this, chainOf(this));
    };
  });
  return chainOf;
}

function watchStatics(Composer: Methods): void {
  for (const [method, rewrite] of Object.entries(REWRITES)) {
    if (!hasMethods(Composer, method)) continue;
    override(Composer, method, (original) => {
      return function build(...args) {
        if (isInGlue()) return original.apply(this, args);
        if (isRecomposing(args)) return withGlue(true, () => original.apply(this, args));
        const make = (place: Place): unknown => {
          const observedArgs = rewrite(args, method, place);
          return withGlue(true, () => original.apply(this, observedArgs));
        };
        return mark(make({}), method in LISTS ? (place) => mark(make(place)) : "whole");
      };
    });
  }

  // These hold no function of the user's to wrap, but an update that they stop was halted.
  for (const method of ["drop", "filter"].filter((name) => hasMethods(Composer, name))) {
    override(Composer, method, (original) => {
      return function sieve(...args) {
        const step = withGlue(true, () => original.apply(this, args)) as Step;
        return isInGlue() ? step : mark(following(middlewareStep(triggerName(method, args[0]), step)));
      };
    });
  }
}

/** Older versions compose a command's functions anew each time it matches, which registers nothing. */
function isRecomposing(args: unknown[]): boolean {
  if (busyBots().length === 0) return false;
  const subject = args.flat().find((arg) => typeof arg === "function" && !markOf(arg));
  if (subject === undefined) return false;
  const [caller = ""] = callers(subject);
  return /[\\/]telegraf[\\/]lib[\\/]composer\.js:/.test(caller) && !caller.includes("at new ");
}

function watchMethods(prototype: Methods, chainOf: ChainOf): void {
  for (const [method, rewrite] of Object.entries(REWRITES)) {
    if (!hasMethods(prototype, method)) continue;
    override(prototype, method, (original) => {
      return function register(...args) {
        if (isInGlue() || (isBot(this) && !instrumentedBots.has(this)))
          return withGlue(true, () => original.apply(this, args));
        meet(this);
        const wasWhole = markOf(chainOf(this)) !== undefined;
        const observedArgs = rewrite(args, method, {});
        const result = withGlue(true, () => original.apply(this, observedArgs));
        if (wasWhole) mark(chainOf(this));
        return result;
      };
    });
  }
}

/** A composer whose members all show needs no span of its own; any other is one span. */
function presented(composer: MiddlewareObject, chain: Step): Step {
  meet(composer);
  const scene = isScene(composer) ? composer : undefined;
  const inner = scene ? withinScene(scene, chain) : chain;
  if (markOf(chain)) return scene ? mark(inner) : chain;

  const name = givenName(composer) ?? (scene ? sceneLabel(scene) : middlewareName(composer));
  if (!instrumentedLate.has(composer)) return asSpan(name, inner);
  return asSpan(name, (context, next) => {
    updateOf(context)?.warn(...LATE_INSTRUMENT);
    return inner(context, next);
  });
}
