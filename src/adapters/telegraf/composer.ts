import { givenName } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";
import { LATE_INSTRUMENT } from "../shared/adapter.js";
import { asInternal, isInternal } from "../shared/internal.js";
import { busyBots, callers, middlewareName, triggerName } from "../shared/naming.js";
import type { RegistrationSite, Wrap } from "../shared/registration.js";
import { type DeclaredStep, findRoster, install, Roster, rosterOf, standsFor } from "../shared/roster.js";
import { declareMiddleware, declareScene, type Step } from "../shared/steps.js";
import { gateOf } from "./gates.js";
import { isPassThru } from "./known-functions.js";
import { mark, markOf } from "./marks.js";
import { LISTS, REWRITES } from "./rewrites.js";
import { instrumentRouter } from "./router.js";
import { instrumentScene, instrumentStage, sceneLabel, watchNewScenes, withinScene } from "./scenes.js";
import { isBot, isComposer, isRouter, isScene, isStage } from "./shapes.js";
import { asSpan, findUpdate, following } from "./steps.js";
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
const seen = new WeakSet<object>();
const spans = new WeakMap<object, DeclaredStep>();

/** Observes what is registered from now on. Returns false if something was registered before. */
export function instrumentComposer(composer: MiddlewareObject, wrap: Wrap): boolean {
  if (isBot(composer)) instrumentedBots.add(composer);
  const inTime = isWhole(composer, wrap);
  if (!inTime) instrumentedLate.add(composer);
  instrumentOnce(composer, wrap);
  return inTime;
}

/** Whether each function that was registered on `composer` has its own events. */
export function isWhole(composer: MiddlewareObject, wrap: Wrap): boolean {
  return markOf(watchClass(classOf(composer), wrap)(composer)) !== undefined;
}

/** Whether `composer` was made after the first `instrument`, or under the preload. */
function madeUnderWatch(composer: MiddlewareObject, wrap: Wrap): boolean {
  return isWhole(composer, wrap) && !foundEmpty.has(composer);
}

/** Looks into what keeps handlers outside its chain, when we first come across it. */
export function instrumentOnce(target: object, wrap: Wrap): void {
  if (seen.has(target)) return;
  seen.add(target);
  if (isComposer(target)) {
    // What its constructor was given.
    const chain = watchClass(classOf(target), wrap)(target);
    rosterOf(target).collect(() => install(chain));
  }
  if (isRouter(target)) instrumentRouter(target, wrap);
  else if (isScene(target)) instrumentScene(target, madeUnderWatch(target, wrap), wrap);
  else if (isStage(target)) instrumentStage(target, (scene) => instrumentOnce(scene, wrap));
}

/** `Composer`, taken from the object so that Telegraf is never imported. */
function classOf(composer: MiddlewareObject): ComposerClass {
  let root = composer;
  while (isComposer(Object.getPrototypeOf(root))) root = Object.getPrototypeOf(root);
  return root.constructor as unknown as ComposerClass;
}

/** Observes every registration through this copy of Telegraf from now on. */
export function watchClass(Composer: ComposerClass, wrap: Wrap): ChainOf {
  const known = watchedClasses.get(Composer);
  if (known) return known;

  const { middleware } = Composer.prototype;
  const chainOf: ChainOf = (composer) => noteIfEmpty(composer, middleware.call(composer));
  watchedClasses.set(Composer, chainOf);
  // By itself, as it serves every composer of the class whatever becomes of the one at hand.
  safely(() => {
    watchStatics(Composer as unknown as Methods, wrap);
    watchMethods(Composer.prototype as unknown as Methods, chainOf, wrap);
    watchNewScenes(Composer.prototype);
    patch(Composer.prototype, "middleware", (original) => {
      return function middleware(this: MiddlewareObject) {
        const chain = noteIfEmpty(this, original.call(this));
        return isBot(this) ? chain : standsFor(presented(this, chain, wrap), rosterOf(this));
      };
    });
  });
  return chainOf;
}

function noteIfEmpty(composer: MiddlewareObject, chain: Step): Step {
  if (markOf(chain) || !isPassThru(chain)) return chain;
  foundEmpty.add(composer);
  return mark(chain);
}

function watchStatics(Composer: Methods, wrap: Wrap): void {
  for (const [method, rewrite] of Object.entries(REWRITES)) {
    if (!hasMethods(Composer, method)) continue;
    patch(Composer, method, (original) => {
      return function build(...args) {
        if (isInternal()) return original.apply(this, args);
        if (isRecomposing(args)) return asInternal(true, () => original.apply(this, args));
        const make = (site: RegistrationSite): unknown => {
          const wrappedArgs = rewrite(args, method, wrap, site);
          return asInternal(true, () => original.apply(this, wrappedArgs));
        };
        const roster = new Roster(gateOf(method, args[0]));
        const made = roster.collect(() => make({}));
        // Telegraf hands back a lone member as it is.
        if (!findRoster(made)) standsFor(made, roster);
        return mark(made, method in LISTS ? (site) => mark(make(site)) : "whole");
      };
    });
  }

  // These hold no function of the user's to wrap, but an update that they stop was halted.
  for (const method of ["drop", "filter"].filter((name) => hasMethods(Composer, name))) {
    patch(Composer, method, (original) => {
      return function sieve(...args) {
        const step = asInternal(true, () => original.apply(this, args)) as Step;
        if (isInternal()) return step;
        const roster = new Roster();
        const declared = roster.collect(() => declareMiddleware(step, triggerName(method, args[0])));
        return standsFor(mark(following(declared, step)), roster);
      };
    });
  }
}

/** Older versions compose a command's functions anew each time it matches, which registers nothing. */
function isRecomposing(args: unknown[]): boolean {
  if (busyBots().length === 0) return false;
  const subject = args.flat().find((arg) => typeof arg === "function" && !markOf(arg));
  if (subject === undefined) return false;
  const [caller] = callers(subject);
  return (
    /[\\/]telegraf[\\/]lib[\\/]composer\.js$/.test(caller?.path ?? "") && !caller?.text.includes("at new ")
  );
}

function watchMethods(prototype: Methods, chainOf: ChainOf, wrap: Wrap): void {
  for (const [method, rewrite] of Object.entries(REWRITES)) {
    if (!hasMethods(prototype, method)) continue;
    patch(prototype, method, (original) => {
      return function register(...args) {
        if (isInternal() || (isBot(this) && !instrumentedBots.has(this)))
          return asInternal(true, () => original.apply(this, args));
        instrumentOnce(this, wrap);
        const wasWhole = markOf(chainOf(this)) !== undefined;
        const roster = rosterOf(this).behind(gateOf(method, args[0]));
        const wrappedArgs = roster.collect(() => rewrite(args, method, wrap, {}));
        const result = asInternal(true, () => original.apply(this, wrappedArgs));
        if (wasWhole) mark(chainOf(this));
        return result;
      };
    });
  }
}

/** A composer whose members all show needs no span of its own; any other is one span. */
function presented(composer: MiddlewareObject, chain: Step, wrap: Wrap): Step {
  instrumentOnce(composer, wrap);
  const scene = isScene(composer) ? composer : undefined;
  const inner = scene ? withinScene(scene, chain) : chain;
  if (markOf(chain)) return scene ? mark(inner) : chain;

  if (!instrumentedLate.has(composer)) return asSpan(spanOf(composer), inner);
  return asSpan(spanOf(composer), (context, next) => {
    findUpdate(context)?.bot.warn(...LATE_INSTRUMENT);
    return inner(context, next);
  });
}

/** The one span of a composer whose members do not all show. */
export function spanOf(composer: MiddlewareObject): DeclaredStep {
  let span = spans.get(composer);
  if (span === undefined) {
    const name = givenName(composer) ?? (isScene(composer) ? sceneLabel(composer) : middlewareName(composer));
    span = rosterOf(composer).collect(() =>
      isScene(composer) ? declareScene(composer, name) : declareMiddleware(composer, name, true),
    );
    spans.set(composer, span);
  }
  return span;
}
