import { cleanName, givenName } from "../../core/names.js";
import { hasMethods, LATE_INSTRUMENT } from "../shared/adapter.js";
import { middlewareName, ownName, triggerStep } from "../shared/naming.js";
import { observeEach, type Place } from "../shared/places.js";
import { handlerStep, middlewareStep, type Step, updateFor } from "../shared/steps.js";
import { instrumentComposer, isComposer, isEmpty, sightOf } from "./composer.js";
import { instrumentPlugin, isPlugin } from "./plugins.js";
import { stockPlugin } from "./stock.js";
import type { Middleware, MiddlewareObject } from "./types.js";

const observedChains = new WeakSet<object>();

/** Notes that the members of `chain` have their events, so that it needs none of its own. */
export function markObserved<Chain extends object>(chain: Chain): Chain {
  observedChains.add(chain);
  return chain;
}

export function observedList(list: readonly unknown[], place: Place): unknown[] {
  return observeEach(list, place, observed);
}

/** What to register instead of `middleware`. Anything that is no middleware is left for grammY to refuse. */
export function observed(middleware: unknown, place: Place): unknown {
  const { trigger, site, busy } = place;
  if (!isMiddleware(middleware) || observedChains.has(middleware)) return middleware;
  if (isComposer(middleware)) return observedComposer(middleware, site);
  const step = stepOf(middleware);
  const given = givenName(middleware);
  if (isPlugin(middleware)) {
    if (instrumentPlugin(middleware, place) && given === undefined) return middleware;
    return middlewareStep(middlewareName(middleware, site), step, true);
  }

  const stock = stockPlugin(middleware);
  if (stock) return middlewareStep(given ?? stock.name, step, stock.handles);
  if (trigger === undefined) return middlewareStep(middlewareName(middleware, site), step);
  if (given !== undefined) return handlerStep(given, step);
  const safeName = (): string => cleanName(`${trigger.kind}:${middlewareName(middleware, site)}`);
  return triggerStep(trigger.name ?? safeName, safeName, step, busy);
}

/** A composer whose members all show needs no span of its own; any other is one span. */
function observedComposer(composer: MiddlewareObject, site: Place["site"]): Middleware {
  if (sightOf(composer) === undefined && isEmpty(composer)) instrumentComposer(composer);
  const sight = sightOf(composer);
  const given = givenName(composer);
  if (sight === "whole" && given === undefined) return composer;

  const name = given ?? (typeof sight === "object" ? sight.plugin : middlewareName(composer, site));
  const span = middlewareStep(name, stepOf(composer), true);
  if (sight !== "late") return span;
  return (context, next) => {
    updateFor(context)?.warn(...LATE_INSTRUMENT);
    return span(context, next);
  };
}

/** The name of a function, but not of a class: a handler is better known by its trigger than as `Composer`. */
export function functionName(middleware: unknown): string | undefined {
  return typeof middleware === "function" ? ownName(middleware) : undefined;
}

function isMiddleware(value: unknown): value is Middleware {
  return typeof value === "function" || hasMethods(value, "middleware");
}

/** `middleware()` is asked on each update, as grammY asks it, because a composer can grow after it is installed. */
export function stepOf(middleware: Middleware): Step {
  return typeof middleware === "function"
    ? middleware
    : (context, next) => middleware.middleware()(context, next);
}
