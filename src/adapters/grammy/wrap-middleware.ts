import { givenName } from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { LATE_INSTRUMENT } from "../shared/adapter.js";
import { middlewareName, triggerStep } from "../shared/naming.js";
import type { RegistrationSite } from "../shared/registration.js";
import { handlerStep, middlewareStep, updateFor } from "../shared/steps.js";
import { hasEvents, isComposer, isEmpty, isMiddleware, stepOf } from "./chains.js";
import { coverageOf, instrumentComposer } from "./composer.js";
import { knownPlugin } from "./known-plugins.js";
import { instrumentPlugin, isPlugin } from "./plugins.js";
import type { Middleware, MiddlewareObject } from "./types.js";

/** What to register instead of `middleware`. Anything that is no middleware is left for grammY to refuse. */
export function wrapMiddleware(middleware: unknown, site: RegistrationSite): unknown {
  const { trigger, codeLine, busy } = site;
  if (!isMiddleware(middleware) || hasEvents(middleware)) return middleware;
  if (isComposer(middleware)) return wrapComposer(middleware, codeLine);
  const step = stepOf(middleware);
  const given = givenName(middleware);
  if (isPlugin(middleware)) {
    if (instrumentPlugin(middleware, wrapMiddleware, site) && given === undefined) return middleware;
    return middlewareStep(middlewareName(middleware, codeLine), step, true);
  }

  const plugin = knownPlugin(middleware);
  if (plugin) return middlewareStep(given ?? plugin.name, step, plugin.handles);
  if (trigger === undefined) return middlewareStep(middlewareName(middleware, codeLine), step);
  if (given !== undefined) return handlerStep(given, step);
  const safeName = (): string => cleanName(`${trigger.kind}:${middlewareName(middleware, codeLine)}`);
  return triggerStep(trigger.name ?? safeName, safeName, step, busy);
}

/** A composer whose members all show needs no span of its own; any other is one span. */
function wrapComposer(composer: MiddlewareObject, codeLine: RegistrationSite["codeLine"]): Middleware {
  if (coverageOf(composer) === undefined && isEmpty(composer)) instrumentComposer(composer, wrapMiddleware);
  const coverage = coverageOf(composer);
  const given = givenName(composer);
  if (coverage === "whole" && given === undefined) return composer;

  const name = given ?? (typeof coverage === "object" ? coverage.plugin : middlewareName(composer, codeLine));
  const span = middlewareStep(name, stepOf(composer), true);
  if (coverage !== "late") return span;
  return (context, next) => {
    updateFor(context)?.bot.warn(...LATE_INSTRUMENT);
    return span(context, next);
  };
}
