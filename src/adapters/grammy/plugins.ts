import { allBots } from "../../core/adapter-api.js";
import { patch } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";
import { asInternal } from "../shared/internal.js";
import { busyBots, callSite } from "../shared/naming.js";
import type { RegistrationSite, Wrap } from "../shared/registration.js";
import { beforeNextUpdate } from "../shared/start-up.js";
import { markWrapped } from "./chains.js";
import { commandScanner } from "./plugins/commands.js";
import { menuScanner } from "./plugins/menu.js";
import { routerScanner } from "./plugins/router.js";
import type { Scan, Scanner } from "./plugins/scan.js";
import type { MiddlewareObject } from "./types.js";

// Routers, menus and command groups keep their handlers in tables, so they can be observed at any time.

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
export function instrumentPlugin(plugin: MiddlewareObject, wrap: Wrap, site: RegistrationSite = {}): boolean {
  if (!observable.has(plugin)) {
    const scan = scannerFor(plugin)?.(plugin, wrap);
    observable.set(plugin, scan !== undefined);
    if (scan) scanBeforeUse(plugin, scan, site);
  }
  return observable.get(plugin) === true;
}

function scanBeforeUse(plugin: MiddlewareObject, scan: Scan, site: RegistrationSite): void {
  const busy = (site.filledLate ? undefined : site.busy) ?? busyBots();
  // A plugin that is made for one update is not worth a stack trace.
  const line = site.codeLine?.() ?? (busy.length === 0 ? callSite() : "dynamic");
  const codeLine = (): string => line;
  let siteOfNews = (): RegistrationSite => ({ codeLine, busy });
  let used = false;

  beforeNextUpdate(() => {
    const atStartUp = siteOfNews;
    // From here on, an update of any bot may have added what a scan finds.
    siteOfNews = () => ({ codeLine, busy: allBots() });
    scan(atStartUp);
  });
  patch(plugin, "middleware", (middleware) => () => {
    scan(siteOfNews);
    const chain = asInternal(true, () => middleware.call(plugin));
    // For `bot.use(menu.middleware())`.
    if (!used) markWrapped(chain);
    used = true;
    return chain;
  });
}
