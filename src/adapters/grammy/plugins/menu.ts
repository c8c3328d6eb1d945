import { cleanName } from "../../../redaction/clean-name.js";
import { isObject } from "../../../util/values.js";
import { type RegistrationSite, type Wrap, wrapEach } from "../../shared/registration.js";
import type { Step } from "../../shared/steps.js";
import { functionName, stepOf } from "../chains.js";
import type { Middleware, MiddlewareObject } from "../types.js";
import type { Scan } from "./scan.js";

interface Button {
  readonly text?: unknown;
  readonly middleware?: unknown[];
}

/** Rows of buttons, a MenuRange, or a function of the context that gives either. */
type Range = unknown;

interface Menu extends MiddlewareObject {
  readonly id: string;
  /** Private: the menu and its submenus, by id. No public seam lists them. */
  readonly index: Map<string, Menu>;
  /** Private: the ranges, under a symbol. Buttons have no public seam but the methods that add them. */
  [operations: symbol]: Range[];
}

/** What `submenu` and `back` put before a button's own middleware. */
const NAVIGATION = /^\([\w$]+,\s*([\w$]+)\)\s*=>\s*\([\w$]+\.menu\.(?:nav\([\w$]+\)|back\(\)),\s*\1\(\)\)$/;

/** How many of each menu's ranges have been observed. A submenu may be reached from several menus. */
const scannedRanges = new WeakMap<Menu, number>();

export function menuScanner(plugin: MiddlewareObject, wrap: Wrap): Scan | undefined {
  const root = plugin as Menu;
  const key = Object.getOwnPropertySymbols(root).find((symbol) => Array.isArray(root[symbol]));
  if (key === undefined || !(root.index instanceof Map)) return undefined;

  return (site) => {
    for (const menu of root.index.values()) {
      const ranges = menu[key] ?? [];
      const scanned = scannedRanges.get(menu) ?? 0;
      if (scanned === ranges.length) continue;
      scannedRanges.set(menu, ranges.length);
      const wrapRange = rangeWrapper(menu.id, key, site(), wrap);
      menu[key] = likeRanges(ranges, [...ranges.slice(0, scanned), ...ranges.slice(scanned).map(wrapRange)]);
    }
  };
}

/** A registered menu's ranges are frozen, and have a `push` that says so. */
function likeRanges(original: Range[], copy: Range[]): Range[] {
  if (!Object.isFrozen(original)) return copy;
  return Object.freeze(Object.assign(copy, { push: original.push })) as Range[];
}

/** Makes copies, because two menus can share a range. */
function rangeWrapper(id: string, key: symbol, site: RegistrationSite, wrap: Wrap): (range: Range) => Range {
  const at = (label: string): RegistrationSite => ({
    ...site,
    trigger: { kind: "menu", name: () => cleanName(`menu:${id}:${label}`) },
  });

  const fixed = (text: unknown, list: unknown[]): unknown[] => {
    const label = typeof text === "string" ? text : (functionName(list.at(-1)) ?? functionName(text));
    return wrapEach(list, at(label && label !== "text" ? label : "button"), wrap);
  };

  // These are built on every render, and their labels may be a user's text. Most are never pressed.
  const dynamic = (_text: unknown, list: unknown[]): Step[] =>
    list.map((middleware, index) => (context, next) => {
      const own = index === list.length - 1 ? at(functionName(middleware) ?? "dynamic") : site;
      return stepOf(wrap(middleware, { ...own, filledLate: true }) as Middleware)(context, next);
    });

  const copy = (range: Range, wrapAll: (text: unknown, list: unknown[]) => unknown[]): Range => {
    if (typeof range === "function") return async (context: object) => copy(await range(context), dynamic);
    if (Array.isArray(range)) {
      return range.map((row: Button[]) => row.map((button) => wrapButton(button, wrapAll)));
    }
    const inner = isObject(range) ? range[key] : undefined;
    if (!Array.isArray(inner)) return range;
    return Object.create(range as object, { [key]: { value: inner.map((one) => copy(one, wrapAll)) } });
  };
  return (range) => copy(range, fixed);
}

function wrapButton(button: Button, wrapAll: (text: unknown, list: unknown[]) => unknown[]): Button {
  const { text, middleware } = button;
  if (!Array.isArray(middleware)) return button;
  const [first] = middleware;
  const internal =
    middleware.length > 1 && typeof first === "function" && NAVIGATION.test(String(first)) ? 1 : 0;
  return {
    ...button,
    middleware: [...middleware.slice(0, internal), ...wrapAll(text, middleware.slice(internal))],
  };
}
