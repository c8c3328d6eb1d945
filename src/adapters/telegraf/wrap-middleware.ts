import { givenName } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { asInternal } from "../shared/internal.js";
import { middlewareName } from "../shared/naming.js";
import type { RegistrationSite } from "../shared/registration.js";
import { type DeclaredStep, install, Roster } from "../shared/roster.js";
import { declareHandler, declareMiddleware, type Step } from "../shared/steps.js";
import { instrumentOnce, isWhole, spanOf } from "./composer.js";
import { showingFilteredErrors } from "./exception-filters.js";
import { knownFunction } from "./known-functions.js";
import { mark, markOf } from "./marks.js";
import { wizardSteps } from "./scenes.js";
import { isComposer, isMiddlewareObject, isRouter } from "./shapes.js";
import { asSpan, following } from "./steps.js";
import type { MiddlewareObject } from "./types.js";

/** What to register instead of `middleware`. Anything that is no middleware is left for Telegraf to refuse. */
export function wrapMiddleware(middleware: unknown, site: RegistrationSite): unknown {
  return safely(() => wrap(middleware, site)) ?? middleware;
}

function wrap(middleware: unknown, site: RegistrationSite): unknown {
  const known = markOf(middleware);
  if (typeof known === "function" && site.trigger) return known(site);
  let wrapped = middleware;
  if (!known && isMiddlewareObject(middleware)) wrapped = wrapObject(middleware, site);
  else if (!known && typeof middleware === "function") wrapped = wrapFunction(middleware as Step, site);
  install(middleware);
  return wrapped;
}

function wrapFunction(fn: Step, site: RegistrationSite): Step {
  const known = fn.name === "" ? knownFunction(fn) : undefined;
  if (known?.kind === "internal") return fn;
  if (known?.kind === "steps") return mark(wizardSteps(fn, (composer) => isWhole(composer, wrapMiddleware)));
  if (known?.kind === "plugin")
    return mark(following(declareMiddleware(fn, known.name, false, site.codeLine), fn));
  if (known?.kind === "folded" && !site.trigger)
    return asSpan(declareMiddleware(fn, "Composer", true, site.codeLine), fn);
  const step = declare(fn, site);
  const wrapped = showingFilteredErrors(fn, (run) => following(step, run));
  return mark(wrapped, site.trigger ? "whole" : (later) => wrapFunction(fn, later));
}

/** It stays an object, because Telegraf decides when to ask for `middleware()`: once, or on each update. */
function wrapObject(object: MiddlewareObject, site: RegistrationSite): MiddlewareObject {
  instrumentOnce(object, wrapMiddleware);
  const given = givenName(object);
  const holdsHandlers = isComposer(object) || isRouter(object);
  // Most of these need no span, so they stay off the bot's roster, where they would hold a name.
  const step = holdsHandlers
    ? new Roster().collect(() =>
        declareMiddleware(object, middlewareName(object, site.codeLine), true, site.codeLine),
      )
    : declare(object, site);
  if (isComposer(object) && !isWhole(object, wrapMiddleware)) spanOf(object);
  const observe = (chain: Step): Step => (holdsHandlers ? asSpan(step, chain) : following(step, chain));

  return mark({
    middleware() {
      const chain = asInternal(false, () => object.middleware());
      if (typeof chain !== "function") return chain;
      const known = markOf(chain);
      return known === "span" || (known && given === undefined) ? chain : observe(chain);
    },
  });
}

/** Works out the name of `subject` now, while its registration is on the stack. */
function declare(subject: object, site: RegistrationSite): DeclaredStep {
  const { trigger, codeLine } = site;
  if (trigger === undefined)
    return declareMiddleware(subject, middlewareName(subject, codeLine), false, codeLine);
  const given = givenName(subject);
  if (given !== undefined) return declareHandler(subject, given, undefined, site);
  const byCode = (): string => `${trigger.kind}:${middlewareName(subject, codeLine)}`;
  return declareHandler(subject, trigger.name?.() ?? byCode(), byCode, site);
}
