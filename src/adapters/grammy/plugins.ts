import { allBots } from "../../core/bots.js";
import { hasMethods, override } from "../shared/adapter.js";
import { withGlue } from "../shared/glue.js";
import { busyBots, callSite } from "../shared/naming.js";
import type { Place } from "../shared/places.js";
import { beforeNextUpdate } from "../shared/start-up.js";
import { markObserved } from "./observed.js";
import { commandScanner } from "./plugins/commands.js";
import { menuScanner } from "./plugins/menu.js";
import { routerScanner } from "./plugins/router.js";
import type { MiddlewareObject } from "./types.js";

// Routers, menus and command groups keep their handlers in tables, so they can be observed at any time.

/** Wraps the handlers that a plugin has gained since the last scan. `place` is asked only if there are any. */
export type Scan = (place: () => Place) => void;

/** Gives no scan for a version of the plugin that lacks the private fields. */
type Scanner = (plugin: MiddlewareObject) => Scan | undefined;

const observable = new WeakMap<object, boolean>();

function scannerFor(target: unknown): Scanner | undefined {
  if (typeof target !== "object" || !hasMethods(target, "middleware")) return undefined;
  if (hasMethods(target, "route", "otherwise")) return routerScanner;
  if (hasMethods(target, "submenu", "register")) return menuScanner;
  if (hasMethods(target, "setCommands", "add") || hasMethods(target, "addToScope")) return commandScanner;
  return undefined;
}

/** A Router, Menu, CommandGroup or Command. */
export function isPlugin(target: unknown): target is MiddlewareObject {
  return scannerFor(target) !== undefined;
}

/** Gives the plugin's handlers events, now and as it gains more. Returns false if they cannot be seen. */
export function instrumentPlugin(plugin: MiddlewareObject, place: Place = {}): boolean {
  if (!observable.has(plugin)) {
    const scan = scannerFor(plugin)?.(plugin);
    observable.set(plugin, scan !== undefined);
    if (scan) scanBeforeUse(plugin, scan, place);
  }
  return observable.get(plugin) === true;
}

function scanBeforeUse(plugin: MiddlewareObject, scan: Scan, place: Place): void {
  const busy = (place.filledLate ? undefined : place.busy) ?? busyBots();
  // A plugin that is made for one update is not worth a stack trace.
  const line = place.site?.() ?? (busy.length === 0 ? callSite() : "dynamic");
  const site = (): string => line;
  let placeOfNews = (): Place => ({ site, busy });
  let used = false;

  beforeNextUpdate(() => {
    const atStartUp = placeOfNews;
    // From here on, an update of any bot may have added what a scan finds.
    placeOfNews = () => ({ site, busy: allBots() });
    scan(atStartUp);
  });
  override(plugin, "middleware", (middleware) => () => {
    scan(placeOfNews);
    const chain = withGlue(true, () => middleware.call(plugin));
    // For `bot.use(menu.middleware())`.
    if (!used) markObserved(chain);
    used = true;
    return chain;
  });
}
