import { guarded, safely } from "../../util/guard.js";
import { patchValue } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";
import { isInternal } from "../shared/internal.js";
import { callers } from "../shared/naming.js";
import { type Wrap, wrapEach } from "../shared/registration.js";
import { Roster, rosterOf, standsFor } from "../shared/roster.js";
import { chainOf, isComposer, isEmpty, markWrapped } from "./chains.js";
import { gateOf } from "./gates.js";
import { REWRITES, type Rewrite } from "./rewrites.js";
import type { MiddlewareObject } from "./types.js";

// grammY folds its chain into one closure, so functions can be seen only as they are registered.

type Method = (this: MiddlewareObject, ...args: unknown[]) => unknown;

/** How much of a composer shows: all of it, what came after `instrument`, or nothing, as a plugin's own. */
export type Coverage = "whole" | "late" | { readonly plugin: string };

const coverages = new WeakMap<object, Coverage>();
const observingPrototypes = new WeakMap<object, object>();
const OBSERVING = Symbol("gramscope.observing");
/** Plugins that build composers for their own ends. Others may be registering the bot's handlers. */
const COMPOSING_PLUGIN =
  /^(?:@grammyjs\/|grammy-(?=scenes))(router|menu|commands|conversations|chat-members|scenes)$/;
/** Registration methods call each other, and only the outermost call has the user's arguments. */
let registering: object | undefined;

export function coverageOf(composer: object): Coverage | undefined {
  return coverages.get(composer);
}

/** Observes what is registered from now on. Returns false if something was registered before. */
export function instrumentComposer(composer: MiddlewareObject, wrap: Wrap): boolean {
  if (!coverages.has(composer)) watch(composer, isEmpty(composer) ? "whole" : "late", wrap);
  return coverages.get(composer) !== "late";
}

/** Observes what is registered on `composer` from now on. */
export function watch(composer: object, coverage: Coverage, wrap: Wrap): void {
  if (!(OBSERVING in composer)) {
    // A prototype slipped in between leaves the object's own keys, and all other composers, as they are.
    const base: object = Object.getPrototypeOf(composer);
    const observing =
      observingPrototypes.get(base) ??
      // By itself, as it serves every composer of the class whatever becomes of this one.
      safely(() => observeMethods(Object.create(base), (method) => Reflect.get(base, method), wrap));
    if (observing === undefined) return;
    observingPrototypes.set(base, observing);
    Object.setPrototypeOf(composer, observing);
  }
  coverages.set(composer, coverage);
}

/** Observes every composer of a class, for the preload. */
export function watchAll(prototype: object, wrap: Wrap): void {
  if (OBSERVING in prototype) return;
  const originals = Object.getOwnPropertyDescriptors(prototype);
  observeMethods(prototype, (method) => originals[method]?.value, wrap);
}

/** Makes a composer of `middleware`, for the preload, which alone sees a constructor's arguments. */
export function construct(
  middleware: unknown[],
  make: (middleware: unknown[]) => object,
  wrap: Wrap,
): object {
  if (isInternal() || middleware.length === 0) return make(middleware);
  const coverage = pluginCalling(middleware) ?? "whole";
  const roster = new Roster();
  const composer = make(
    coverage === "whole" ? roster.collect(() => wrapEach(middleware, {}, wrap)) : middleware,
  );
  watch(composer, coverage, wrap);
  return standsFor(composer, roster);
}

function observeMethods(prototype: object, originalOf: (method: string) => Method, wrap: Wrap): object {
  for (const [method, rewrite] of Object.entries(REWRITES)) {
    if (!hasMethods(prototype, method)) continue;
    const inherited: Method = function (...args) {
      return originalOf(method).apply(this, args);
    };
    const observed = guarded(inherited, (original) => registrar(original, method, rewrite, wrap));
    patchValue(prototype as Record<string, Method>, method, observed);
  }
  return Object.defineProperty(prototype, OBSERVING, { value: true });
}

function registrar(original: Method, method: string, rewrite: Rewrite, wrap: Wrap): Method {
  return function register(...args) {
    if (isInternal() || registering === this) return original.apply(this, args);
    const coverage = coverages.get(this) ?? firstCoverage(this, args);
    const isPluginsOwn = typeof coverage === "object";
    const roster =
      method === "fork" ? rosterOf(this).beside() : rosterOf(this).behind(gateOf(method, args[0]));
    const outer = registering;
    registering = this;
    try {
      const wrapped = isPluginsOwn ? args : roster.collect(() => rewrite(args, method, wrap));
      const child = original.apply(this, wrapped);
      if (isComposer(child)) {
        if (!coverages.has(child)) watch(child, isPluginsOwn ? coverage : "whole", wrap);
        roster.add(rosterOf(child));
      }
      // For `bot.use(composer.middleware())`.
      if (coverage === "whole") standsFor(markWrapped(chainOf(this)), rosterOf(this));
      return child;
    } finally {
      registering = outer;
    }
  };
}

/** Under the preload, a composer is first seen when something is first registered on it. */
function firstCoverage(composer: MiddlewareObject, args: unknown[]): Coverage {
  const coverage = pluginCalling(args) ?? (isEmpty(composer) ? "whole" : "late");
  coverages.set(composer, coverage);
  return coverage;
}

function pluginCalling(args: unknown[]): Coverage | undefined {
  const [caller] = callers(args.find((arg) => typeof arg === "function"));
  const plugin = COMPOSING_PLUGIN.exec(caller?.package ?? "")?.[1];
  return plugin
    ? { plugin: plugin.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()) }
    : undefined;
}
