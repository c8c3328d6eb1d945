import { hasMethods } from "../../util/values.js";
import { asInternal } from "../shared/internal.js";
import { ownName } from "../shared/naming.js";
import type { Step } from "../shared/steps.js";
import type { Middleware, MiddlewareObject } from "./types.js";

// What can be told of grammY's composers and chains by looking at them.

const wrappedChains = new WeakSet<object>();

/** Notes that the members of `chain` have their events, so that it needs none of its own. */
export function markWrapped<Chain extends object>(chain: Chain): Chain {
  wrappedChains.add(chain);
  return chain;
}

export function hasEvents(chain: object): boolean {
  return wrappedChains.has(chain);
}

export function isComposer(target: unknown): target is MiddlewareObject {
  return hasMethods(target, "use", "middleware", "errorBoundary", "lazy", "chatType");
}

/** `Composer.prototype`, taken from the object so that grammY is never imported. */
function rootOf(composer: MiddlewareObject): MiddlewareObject {
  let root = composer;
  while (isComposer(Object.getPrototypeOf(root))) root = Object.getPrototypeOf(root);
  return root;
}

/** Bypasses the `middleware` of a subclass or an instrumented bot. */
export function chainOf(composer: MiddlewareObject): object {
  return rootOf(composer).middleware.call(composer);
}

function sample(like: MiddlewareObject, ...middleware: unknown[]): object {
  const Composer = rootOf(like).constructor as new (...middleware: unknown[]) => MiddlewareObject;
  return asInternal(true, () => new Composer(...middleware)).middleware();
}

/** Every empty composer has the same function for its chain. */
export function isEmpty(composer: MiddlewareObject): boolean {
  return chainOf(composer) === sample(composer);
}

/** The one function that a composer was made of, if it holds nothing else. */
export function soleFunction(composer: MiddlewareObject): object | undefined {
  const internal = [sample(composer), sample(composer, composer), sample(composer, composer, composer)];
  const own = chainOf(composer);
  return internal.some((fn) => String(fn) === String(own)) ? undefined : own;
}

/** The name of a function, but not of a class: a handler is better known by its trigger than as `Composer`. */
export function functionName(middleware: unknown): string | undefined {
  return typeof middleware === "function" ? ownName(middleware) : undefined;
}

export function isMiddleware(value: unknown): value is Middleware {
  return typeof value === "function" || hasMethods(value, "middleware");
}

/** `middleware()` is asked on each update, as grammY asks it, because a composer can grow after it is installed. */
export function stepOf(middleware: Middleware): Step {
  return typeof middleware === "function"
    ? middleware
    : (context, next) => middleware.middleware()(context, next);
}
