import { patch } from "../../util/patch.js";
import { UNKNOWN_GATE } from "../shared/gates.js";
import { asInternal } from "../shared/internal.js";
import { at, type Wrap, wrapEach } from "../shared/registration.js";
import { rosterOf, standsFor } from "../shared/roster.js";
import { isPassThru } from "./known-functions.js";
import type { Router } from "./types.js";

/** A router keeps its routes in a table, so it can be observed at any time. */
export function instrumentRouter(router: Router, wrap: Wrap): void {
  const { handlers, otherwiseHandler } = router;
  const routes = rosterOf(router).behind(UNKNOWN_GATE);
  routes.collect(() => {
    for (const [route, chain] of handlers) handlers.set(route, wrap(chain, at("route", route)));
    if (otherwiseHandler && !isPassThru(otherwiseHandler))
      router.otherwiseHandler = wrap(otherwiseHandler, at("route", "otherwise"));
  });

  patch(router, "on", (on) => (route, ...middleware) => {
    const steps = routes.collect(() => wrapEach(middleware, at("route", route), wrap));
    return asInternal(true, () => on.call(router, route, ...steps));
  });
  patch(router, "otherwise", (otherwise) => (...middleware) => {
    const steps = routes.collect(() => wrapEach(middleware, at("route", "otherwise"), wrap));
    return asInternal(true, () => otherwise.apply(router, steps));
  });
  // For `bot.use(router.middleware())`.
  patch(router, "middleware", (middleware) => () => standsFor(middleware.call(router), rosterOf(router)));
}
