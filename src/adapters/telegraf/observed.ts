import { givenName } from "../../core/names.js";
import { withGlue } from "../shared/glue.js";
import { busyBots, middlewareName } from "../shared/naming.js";
import { observeEach, type Place } from "../shared/places.js";
import { handlerStep, middlewareStep, type Step } from "../shared/steps.js";
import { meet } from "./composer.js";
import { mark, markOf } from "./marks.js";
import { wizardSteps } from "./scenes.js";
import { isComposer, isMiddlewareObject, isRouter } from "./shapes.js";
import { following, scopedHandler } from "./steps.js";
import { stockOf } from "./stock.js";
import type { MiddlewareObject } from "./types.js";

export function observedList(list: readonly unknown[], place: Place): unknown[] {
  return observeEach(list, place, observed);
}

/** What to register instead of `middleware`. Anything that is no middleware is left for Telegraf to refuse. */
export function observed(middleware: unknown, place: Place): unknown {
  const known = markOf(middleware);
  if (typeof known === "function" && place.trigger) return known(place);
  if (known) return middleware;
  if (isMiddlewareObject(middleware)) return observedObject(middleware, place);
  return typeof middleware === "function" ? observedFunction(middleware as Step, place) : middleware;
}

function observedFunction(fn: Step, place: Place): Step {
  const stock = fn.name === "" ? stockOf(fn) : undefined;
  if (stock?.kind === "glue") return fn;
  if (stock?.kind === "steps") return mark(wizardSteps(fn));
  if (stock?.kind === "plugin") return mark(following(middlewareStep(stock.name, fn)));
  if (stock?.kind === "folded" && !place.trigger) return asSpan("Composer", fn);
  return mark(wrapperFor(fn, place)(fn), place.trigger ? "whole" : (later) => observedFunction(fn, later));
}

/** It stays an object, because Telegraf decides when to ask for `middleware()`: once, or on each update. */
function observedObject(object: MiddlewareObject, place: Place): MiddlewareObject {
  meet(object);
  const given = givenName(object);
  const holdsHandlers = isComposer(object) || isRouter(object);
  const name = holdsHandlers ? middlewareName(object, place.site) : undefined;
  const wrap = name === undefined ? wrapperFor(object, place) : (chain: Step) => asSpan(name, chain);

  return mark({
    middleware() {
      const chain = withGlue(false, () => object.middleware());
      if (typeof chain !== "function") return chain;
      const known = markOf(chain);
      return known === "span" || (known && given === undefined) ? chain : wrap(chain);
    },
  });
}

/** One span for a chain that holds handlers. */
export function asSpan(name: string, chain: Step): Step {
  return mark(following(middlewareStep(name, chain, true)), "span");
}

/** Works out the name of `subject` now, while its registration is on the stack. */
function wrapperFor(subject: object, { trigger, site, busy }: Place): (step: Step) => Step {
  if (trigger === undefined) {
    const name = middlewareName(subject, site);
    return (step) => following(middlewareStep(name, step));
  }
  const given = givenName(subject);
  if (given !== undefined) return (step) => following(handlerStep(given, step));

  const byCode = (): string => `${trigger.kind}:${middlewareName(subject, site)}`;
  const busyNow = busy ?? busyBots();
  const name = trigger.name?.() ?? byCode();
  const safeName = busyNow.length > 0 ? byCode() : name;
  return (step) => scopedHandler(name, safeName, step, busyNow);
}
