import { allBots } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";
import { UNKNOWN_GATE } from "../shared/gates.js";
import { asInternal } from "../shared/internal.js";
import { busyBots, currentLine, mayRepeat, UNKNOWN_LINE } from "../shared/naming.js";
import type { RegistrationSite, Wrap } from "../shared/registration.js";
import { rosterOf, standsFor } from "../shared/roster.js";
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
    observable.set(plugin, false);
    if (scan) {
      // The handlers that a scan finds stand behind the plugin's own triggers.
      const roster = rosterOf(plugin).behind(UNKNOWN_GATE);
      scanBeforeUse(plugin, (siteOfNews) => roster.collect(() => scan(siteOfNews)), site);
      observable.set(plugin, true);
    }
  }
  return observable.get(plugin) === true;
}

function scanBeforeUse(plugin: MiddlewareObject, scan: Scan, site: RegistrationSite): void {
  const busy = (site.filledLate ? undefined : site.busy) ?? busyBots();
  // A plugin that is made for one update is not worth a stack trace.
  const codeLine = site.codeLine ?? (mayRepeat() ? UNKNOWN_LINE : currentLine());
  let siteOfNews = (): RegistrationSite => ({ codeLine, busy });
  let used = false;

  beforeNextUpdate(() => {
    const atStartUp = siteOfNews;
    // From here on, an update of any bot may have added what a scan finds.
    siteOfNews = () => ({ codeLine, busy: allBots() });
    scan(atStartUp);
  });
  patch(plugin, "middleware", (middleware) => () => {
    safely(() => scan(siteOfNews));
    const chain = asInternal(true, () => middleware.call(plugin));
    // For `bot.use(menu.middleware())`.
    if (!used) standsFor(markWrapped(chain), rosterOf(plugin));
    used = true;
    return chain;
  });
}
