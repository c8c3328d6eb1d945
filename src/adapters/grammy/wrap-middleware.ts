import { givenName } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { LATE_INSTRUMENT } from "../shared/adapter.js";
import { middlewareName } from "../shared/naming.js";
import type { RegistrationSite } from "../shared/registration.js";
import { type DeclaredStep, install, rosterOf } from "../shared/roster.js";
import {
  declareHandler,
  declareMiddleware,
  declareScene,
  type Step,
  updateFor,
  wrapStep,
} from "../shared/steps.js";
import { hasEvents, isComposer, isEmpty, isMiddleware, stepOf } from "./chains.js";
import { coverageOf, instrumentComposer } from "./composer.js";
import { knownPlugin } from "./known-plugins.js";
import { followConversation } from "./plugins/conversations.js";
import { holdsScenes, observeScenes } from "./plugins/scenes.js";
import { instrumentPlugin, isPlugin } from "./plugins.js";
import { watchingSession } from "./sessions.js";
import type { Middleware, MiddlewareObject } from "./types.js";

/** What to register instead of `middleware`. Anything that is no middleware is left for grammY to refuse. */
export function wrapMiddleware(middleware: unknown, site: RegistrationSite): unknown {
  const wrapped = safely(() => (isMiddleware(middleware) ? wrap(middleware, site) : middleware));
  install(middleware);
  return wrapped ?? middleware;
}

function wrap(middleware: Middleware, site: RegistrationSite): Middleware {
  if (hasEvents(middleware)) return middleware;
  if (isComposer(middleware)) return wrapComposer(middleware, site.codeLine);
  if (holdsScenes(middleware)) observeScenes(middleware, site.codeLine);
  if (!isPlugin(middleware)) return wrapStep(declare(middleware, site), runnerOf(middleware));
  if (instrumentPlugin(middleware, wrapMiddleware, site) && givenName(middleware) === undefined)
    return middleware;
  const span = declareMiddleware(middleware, middlewareName(middleware, site.codeLine), true, site.codeLine);
  return wrapStep(span, stepOf(middleware));
}

/** What to run for `middleware`. A session or a conversation has more to tell than its time. */
function runnerOf(middleware: Middleware): Step {
  const conversation = knownPlugin(middleware)?.id;
  if (conversation !== undefined) return followConversation(conversation, stepOf(middleware));
  return watchingSession(middleware) ?? stepOf(middleware);
}

function declare(middleware: Middleware, site: RegistrationSite): DeclaredStep {
  const { trigger, codeLine } = site;
  const given = givenName(middleware);
  const plugin = knownPlugin(middleware);
  if (plugin?.handles) return declareScene(middleware, given ?? plugin.name, codeLine);
  if (plugin) return declareMiddleware(middleware, given ?? plugin.name, false, codeLine);
  if (trigger === undefined)
    return declareMiddleware(middleware, middlewareName(middleware, codeLine), false, codeLine);
  if (given !== undefined) return declareHandler(middleware, given, undefined, site);
  const safeName = (): string => `${trigger.kind}:${middlewareName(middleware, codeLine)}`;
  return declareHandler(middleware, (trigger.name ?? safeName)(), safeName, site);
}

/** A composer whose members all show needs no span of its own; any other is one span. */
function wrapComposer(composer: MiddlewareObject, codeLine: RegistrationSite["codeLine"]): Middleware {
  if (coverageOf(composer) === undefined && isEmpty(composer)) instrumentComposer(composer, wrapMiddleware);
  // So that what it gains later counts as installed too.
  rosterOf(composer);
  const coverage = coverageOf(composer);
  const given = givenName(composer);
  if (coverage === "whole" && given === undefined) return composer;

  const name = given ?? (typeof coverage === "object" ? coverage.plugin : middlewareName(composer, codeLine));
  const span = wrapStep(declareMiddleware(composer, name, true, codeLine), stepOf(composer));
  if (coverage !== "late") return span;
  return (context, next) => {
    updateFor(context)?.bot.warn(...LATE_INSTRUMENT);
    return span(context, next);
  };
}
