import { isObject } from "../../../core/values.js";
import { override } from "../../shared/adapter.js";
import { withGlue } from "../../shared/glue.js";
import { at, type Place } from "../../shared/places.js";
import { middlewareStep, type Step } from "../../shared/steps.js";
import { isComposer, sightOf, soleFunction, watch } from "../composer.js";
import { observed, observedList, stepOf } from "../observed.js";
import type { Scan } from "../plugins.js";
import type { MiddlewareObject } from "../types.js";

interface Router extends MiddlewareObject {
  routeHandlers: Record<string, unknown>;
  /** Private. No public seam reaches a fallback that is already set. */
  otherwiseHandler?: unknown;
  route(key: string, ...middleware: unknown[]): object;
  otherwise(...middleware: unknown[]): object;
}

/** Routes are observed as they are added. The one scan is for those that came before. */
export function routerScanner(plugin: MiddlewareObject): Scan | undefined {
  const router = plugin as Router;
  if (!isObject(router.routeHandlers)) return undefined;

  override(router, "route", (route) => (key, ...middleware) => {
    return addRoute(key, middleware, (list) => route.call(router, key, ...list));
  });
  override(router, "otherwise", (otherwise) => (...middleware) => {
    return addRoute("otherwise", middleware, (list) => otherwise.apply(router, list));
  });

  let scanned = false;
  return (place) => {
    if (scanned) return;
    scanned = true;
    const routes = router.routeHandlers;
    for (const key of Object.keys(routes)) routes[key] = observedRoute(routes[key], key, place());
    router.otherwiseHandler &&= observedRoute(router.otherwiseHandler, "otherwise", place());
  };
}

function addRoute(key: string, middleware: unknown[], add: (middleware: unknown[]) => object): object {
  const list = observedList(middleware, at("route", key));
  const composer = withGlue(true, () => add(list));
  watch(composer, "whole");
  return composer;
}

function observedRoute(arm: unknown, key: string, place: Place): unknown {
  const route = { ...place, ...at("route", key) };
  if (Array.isArray(arm)) return observedList(arm, route);
  if (!isComposer(arm) || sightOf(arm) === "whole") return observed(arm, route);

  // The route's functions are folded into one by now. Only a lone function is known to be its handler.
  const sole = soleFunction(arm);
  const handler = sole && (observed(sole, route) as Step);
  const name = place.busy?.length === 0 ? route.trigger?.name?.() : undefined;
  const whole = middlewareStep(name ?? "route:dynamic", stepOf(arm), true);
  const step: Step = (context, next) =>
    (handler && arm.middleware() === sole ? handler : whole)(context, next);
  return step;
}
