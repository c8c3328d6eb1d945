import { cleanName, givenName } from "../../core/names.js";
import { isObject } from "../../core/values.js";
import { hasMethods, LATE_INSTRUMENT } from "../shared/adapter.js";
import { callSite, describeTrigger, middlewareName, triggerName } from "../shared/naming.js";
import { handlerStep, middlewareStep, type Step, updateFor } from "../shared/steps.js";
import type { Middleware, MiddlewareObject } from "./types.js";

// grammY folds its chain into one closure, so functions can be seen only as they are registered.

type Rewrite = (args: unknown[], method: string) => unknown[];

const chain: Rewrite = (args) => args.map((middleware) => observed(middleware));

const trigger: Rewrite = ([condition, ...rest], method) => [
  condition,
  ...observedList(rest, () => triggerName(method, condition)),
];

/** How to wrap the arguments of each registration method. */
const REWRITES: Readonly<Record<string, Rewrite>> = {
  use: chain,
  fork: chain,
  on: trigger,
  hears: trigger,
  command: trigger,
  reaction: trigger,
  chatType: trigger,
  callbackQuery: trigger,
  gameQuery: trigger,
  inlineQuery: trigger,
  chosenInlineResult: trigger,
  preCheckoutQuery: trigger,
  shippingQuery: trigger,
  filter: trigger,
  drop: trigger,
  errorBoundary: ([onError, ...rest], method) => [onError, ...chain(rest, method)],
  branch: ([predicate, yes, no]) => [
    predicate,
    observedArm(yes, () => triggerName("branch", predicate)),
    observedArm(no, () => cleanName(`branch:!${describeTrigger(predicate)}`)),
  ],
  route: ([router, table, fallback]) => [
    router,
    observedRoutes(table),
    observedArm(fallback, () => "route:otherwise"),
  ],
  lazy: ([factory]) => [observedFactory(factory)],
};

const observingPrototypes = new WeakMap<object, object>();
const instrumented = new WeakSet<object>();
const instrumentedLate = new WeakSet<object>();
/** Registration methods call each other, and only the outermost call has the user's arguments. */
let registering: object | undefined;

export function isComposer(target: unknown): target is MiddlewareObject {
  return hasMethods(target, "use", "middleware", "errorBoundary", "lazy", "chatType");
}

/** Observes what is registered from now on. Returns false if something was registered before. */
export function instrumentComposer(composer: MiddlewareObject): boolean {
  if (!instrumented.has(composer)) {
    if (!isEmpty(composer)) instrumentedLate.add(composer);
    observeRegistrations(composer);
  }
  return !instrumentedLate.has(composer);
}

function observeRegistrations(composer: object): void {
  if (instrumented.has(composer)) return;
  instrumented.add(composer);
  // A prototype slipped in between leaves the object's own keys, and all other composers, as they are.
  const base: object = Object.getPrototypeOf(composer);
  const observing = observingPrototypes.get(base) ?? observingPrototype(base);
  observingPrototypes.set(base, observing);
  Object.setPrototypeOf(composer, observing);
}

function observingPrototype(base: object): object {
  const prototype: object = Object.create(base);
  for (const [method, rewrite] of Object.entries(REWRITES)) {
    if (!hasMethods(base, method)) continue;
    function register(this: object, ...args: unknown[]): unknown {
      const original = Reflect.get(base, method);
      if (registering === this) return original.apply(this, args);
      const outer = registering;
      registering = this;
      try {
        const child = original.apply(this, rewrite(args, method));
        if (isComposer(child)) observeRegistrations(child);
        return child;
      } finally {
        registering = outer;
      }
    }
    Object.defineProperty(prototype, method, { value: register, writable: true, configurable: true });
  }
  return prototype;
}

/** Every empty composer has the same function for its chain. */
function isEmpty(composer: MiddlewareObject): boolean {
  let base: object = composer;
  while (isComposer(Object.getPrototypeOf(base))) base = Object.getPrototypeOf(base);
  const Composer = base.constructor as new () => MiddlewareObject;
  return (base as MiddlewareObject).middleware.call(composer) === new Composer().middleware();
}

/** The last of a trigger's functions is its handler. */
function observedList(list: unknown[], handlerName: () => string): unknown[] {
  return list.map((middleware, index) =>
    observed(middleware, index === list.length - 1 ? handlerName : undefined),
  );
}

function observedArm(arm: unknown, handlerName: () => string): unknown {
  return Array.isArray(arm) ? observedList(arm, handlerName) : observed(arm, handlerName);
}

/** grammY reads the table on each update, so routes that are added later must work too. */
function observedRoutes(table: unknown): unknown {
  if (!isObject(table)) return table;
  const arms = new Map<PropertyKey, { source: unknown; arm: unknown }>();
  const armFor = (key: PropertyKey): unknown => {
    const source = table[key];
    // The key may be a user's text, so only the table's own keys become names.
    if (!Object.hasOwn(table, key)) return observedArm(source, () => "route:other");
    if (arms.get(key)?.source !== source) {
      arms.set(key, { source, arm: observedArm(source, () => triggerName("route", key)) });
    }
    return arms.get(key)?.arm;
  };
  return new Proxy({}, { get: (_, key) => armFor(key) });
}

function observedFactory(factory: unknown): unknown {
  if (typeof factory !== "function") return factory;
  const site = callSite();
  const wrap = (made: unknown): unknown => [made].flat().map((one) => observed(one, undefined, () => site));
  return (context: object) => {
    const made: unknown = factory(context);
    return hasMethods(made, "then") ? Promise.resolve(made).then(wrap) : wrap(made);
  };
}

/** Anything that is no middleware is left for grammY to complain about. */
function observed(middleware: unknown, handlerName?: () => string, site?: () => string): unknown {
  if (!isMiddleware(middleware)) return middleware;
  if (isContainer(middleware)) return observedContainer(middleware, middlewareName(middleware, site));
  const step = stepOf(middleware);
  if (handlerName) return handlerStep(givenName(middleware) ?? handlerName(), step);
  return middlewareStep(middlewareName(middleware, site), step);
}

/** An instrumented composer shows its members and needs no span of its own; any other is one span. */
function observedContainer(container: MiddlewareObject, name: string): Step {
  const step = stepOf(container);
  const opaque = middlewareStep(name, step, true);
  const isNamed = givenName(container) !== undefined;
  return (context, next) => {
    if (!instrumented.has(container)) return opaque(context, next);
    if (!instrumentedLate.has(container)) return (isNamed ? opaque : step)(context, next);
    updateFor(context)?.warn(...LATE_INSTRUMENT);
    return opaque(context, next);
  };
}

function isMiddleware(value: unknown): value is Middleware {
  return typeof value === "function" || hasMethods(value, "middleware");
}

/** A Composer, or the Router, Menu or CommandGroup of a plugin. */
function isContainer(middleware: Middleware): middleware is MiddlewareObject {
  if (typeof middleware === "function") return false;
  return ["errorBoundary", "otherwise", "submenu", "setCommands"].some((method) =>
    hasMethods(middleware, method),
  );
}

/** `middleware()` is asked on each update, because a composer can grow after it is installed. */
function stepOf(middleware: Middleware): Step {
  return typeof middleware === "function"
    ? middleware
    : (context, next) => middleware.middleware()(context, next);
}
