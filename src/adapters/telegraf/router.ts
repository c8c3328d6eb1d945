import { override } from "../shared/adapter.js";
import { withGlue } from "../shared/glue.js";
import { at } from "../shared/places.js";
import { observed, observedList } from "./observed.js";
import { isPassThru } from "./stock.js";
import type { Router } from "./types.js";

/** A router keeps its routes in a table, so it can be observed at any time. */
export function instrumentRouter(router: Router): void {
  const { handlers, otherwiseHandler } = router;
  for (const [route, chain] of handlers) handlers.set(route, observed(chain, at("route", route)));
  if (otherwiseHandler && !isPassThru(otherwiseHandler))
    router.otherwiseHandler = observed(otherwiseHandler, at("route", "otherwise"));

  override(router, "on", (on) => (route, ...middleware) => {
    const steps = observedList(middleware, at("route", route));
    return withGlue(true, () => on.call(router, route, ...steps));
  });
  override(router, "otherwise", (otherwise) => (...middleware) => {
    const steps = observedList(middleware, at("route", "otherwise"));
    return withGlue(true, () => otherwise.apply(router, steps));
  });
}
