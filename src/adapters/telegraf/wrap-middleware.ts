import { givenName } from "../../core/adapter-api.js";
import { asInternal } from "../shared/internal.js";
import { busyBots, middlewareName } from "../shared/naming.js";
import type { RegistrationSite } from "../shared/registration.js";
import { handlerStep, middlewareStep, type Step } from "../shared/steps.js";
import { instrumentOnce, isWhole } from "./composer.js";
import { knownFunction } from "./known-functions.js";
import { mark, markOf } from "./marks.js";
import { wizardSteps } from "./scenes.js";
import { isComposer, isMiddlewareObject, isRouter } from "./shapes.js";
import { asSpan, following, scopedHandler } from "./steps.js";
import type { MiddlewareObject } from "./types.js";

/** What to register instead of `middleware`. Anything that is no middleware is left for Telegraf to refuse. */
export function wrapMiddleware(middleware: unknown, site: RegistrationSite): unknown {
  const known = markOf(middleware);
  if (typeof known === "function" && site.trigger) return known(site);
  if (known) return middleware;
  if (isMiddlewareObject(middleware)) return wrapObject(middleware, site);
  return typeof middleware === "function" ? wrapFunction(middleware as Step, site) : middleware;
}

function wrapFunction(fn: Step, site: RegistrationSite): Step {
  const known = fn.name === "" ? knownFunction(fn) : undefined;
  if (known?.kind === "internal") return fn;
  if (known?.kind === "steps") return mark(wizardSteps(fn, (composer) => isWhole(composer, wrapMiddleware)));
  if (known?.kind === "plugin") return mark(following(middlewareStep(known.name, fn)));
  if (known?.kind === "folded" && !site.trigger) return asSpan("Composer", fn);
  return mark(wrapperFor(fn, site)(fn), site.trigger ? "whole" : (later) => wrapFunction(fn, later));
}

/** It stays an object, because Telegraf decides when to ask for `middleware()`: once, or on each update. */
function wrapObject(object: MiddlewareObject, site: RegistrationSite): MiddlewareObject {
  instrumentOnce(object, wrapMiddleware);
  const given = givenName(object);
  const holdsHandlers = isComposer(object) || isRouter(object);
  const name = holdsHandlers ? middlewareName(object, site.codeLine) : undefined;
  const wrap = name === undefined ? wrapperFor(object, site) : (chain: Step) => asSpan(name, chain);

  return mark({
    middleware() {
      const chain = asInternal(false, () => object.middleware());
      if (typeof chain !== "function") return chain;
      const known = markOf(chain);
      return known === "span" || (known && given === undefined) ? chain : wrap(chain);
    },
  });
}

/** Works out the name of `subject` now, while its registration is on the stack. */
function wrapperFor(subject: object, { trigger, codeLine, busy }: RegistrationSite): (step: Step) => Step {
  if (trigger === undefined) {
    const name = middlewareName(subject, codeLine);
    return (step) => following(middlewareStep(name, step));
  }
  const given = givenName(subject);
  if (given !== undefined) return (step) => following(handlerStep(given, step));

  const byCode = (): string => `${trigger.kind}:${middlewareName(subject, codeLine)}`;
  const busyNow = busy ?? busyBots();
  const name = trigger.name?.() ?? byCode();
  const safeName = busyNow.length > 0 ? byCode() : name;
  return (step) => scopedHandler(name, safeName, step, busyNow);
}
