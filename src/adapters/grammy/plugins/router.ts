import { patch } from "../../../util/patch.js";
import { isObject } from "../../../util/values.js";
import { UNKNOWN_GATE } from "../../shared/gates.js";
import { asInternal } from "../../shared/internal.js";
import { at, type RegistrationSite, type Wrap, wrapEach } from "../../shared/registration.js";
import { rosterOf } from "../../shared/roster.js";
import { declareMiddleware, type Step, wrapStep } from "../../shared/steps.js";
import { isComposer, soleFunction, stepOf } from "../chains.js";
import { coverageOf, watch } from "../composer.js";
import type { MiddlewareObject } from "../types.js";
import type { Scan } from "./scan.js";

interface Router extends MiddlewareObject {
  routeHandlers: Record<string, unknown>;
  /** Private. No public seam reaches a fallback that is already set. */
  otherwiseHandler?: unknown;
  route(key: string, ...middleware: unknown[]): object;
  otherwise(...middleware: unknown[]): object;
}

/** Routes are observed as they are added. The one scan is for those that came before. */
export function routerScanner(plugin: MiddlewareObject, wrap: Wrap): Scan | undefined {
  const router = plugin as Router;
  if (!isObject(router.routeHandlers)) return undefined;

  patch(router, "route", (route) => (key, ...middleware) => {
    return addRoute(router, key, middleware, wrap, (list) => route.call(router, key, ...list));
  });
  patch(router, "otherwise", (otherwise) => (...middleware) => {
    return addRoute(router, "otherwise", middleware, wrap, (list) => otherwise.apply(router, list));
  });

  let scanned = false;
  return (site) => {
    if (scanned) return;
    scanned = true;
    const routes = router.routeHandlers;
    for (const key of Object.keys(routes)) routes[key] = wrapRoute(routes[key], key, site(), wrap);
    router.otherwiseHandler &&= wrapRoute(router.otherwiseHandler, "otherwise", site(), wrap);
  };
}

function addRoute(
  router: Router,
  key: string,
  middleware: unknown[],
  wrap: Wrap,
  add: (middleware: unknown[]) => object,
): object {
  const roster = rosterOf(router).behind(UNKNOWN_GATE);
  const list = roster.collect(() => wrapEach(middleware, at("route", key), wrap));
  const composer = asInternal(true, () => add(list));
  watch(composer, "whole", wrap);
  roster.add(rosterOf(composer));
  return composer;
}

function wrapRoute(arm: unknown, key: string, site: RegistrationSite, wrap: Wrap): unknown {
  const route = { ...site, ...at("route", key) };
  if (Array.isArray(arm)) return wrapEach(arm, route, wrap);
  if (!isComposer(arm) || coverageOf(arm) === "whole") return wrap(arm, route);

  // The route's functions are folded into one by now. Only a lone function is known to be its handler.
  const sole = soleFunction(arm);
  const handler = sole && (wrap(sole, route) as Step);
  const name = site.busy?.length === 0 ? route.trigger?.name?.() : undefined;
  const whole = wrapStep(declareMiddleware(arm, name ?? "route:dynamic", true, site.codeLine), stepOf(arm));
  const step: Step = (context, next) =>
    (handler && arm.middleware() === sole ? handler : whole)(context, next);
  return step;
}
