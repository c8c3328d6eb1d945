import { describeValue, rules } from "../../options/check.js";
import { cleanName } from "../../redaction/clean-name.js";
import { common } from "../../util/shared.js";
import { isObject } from "../../util/values.js";

const givenNames = common("names", () => new WeakMap<object, string>());
const originals = new WeakMap<object, object>();

/**
 * Gives a middleware or handler the name that it has in events, metrics and traces.
 *
 * @example
 * bot.use(named("session", session({ initial: () => ({}) })));
 */
export function named<Middleware extends object>(name: string, middleware: Middleware): Middleware {
  if (!rules.text.accepts(name)) {
    throw new TypeError(`named(): the name must be ${rules.text.allowed}, not ${describeValue(name)}.`);
  }
  if (!isObject(middleware)) {
    throw new TypeError(`named(): expected a middleware after the name, not ${describeValue(middleware)}.`);
  }
  // A function gets an identity of its own, so that it can be registered twice under two names.
  const bearer = typeof middleware === "function" ? new Proxy(middleware, {}) : middleware;
  givenNames.set(bearer, cleanName(name));
  originals.set(bearer, unnamed(middleware));
  return bearer;
}

/** What was given to `named`. A proxy hides a function's text. */
export function unnamed(middleware: object): object {
  return originals.get(middleware) ?? middleware;
}

/** The name that `named` gave. */
export function givenName(middleware: object): string | undefined {
  return givenNames.get(middleware);
}
