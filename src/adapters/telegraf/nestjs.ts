import { patch } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";
import { ownName } from "../shared/naming.js";
import type { Class } from "../shared/preload.js";
import { wrapMiddleware } from "./wrap-middleware.js";

type Registrar = Record<string, (...args: unknown[]) => unknown>;

interface Explorer {
  /** Private. Nothing else knows which method of which class a listener stands for. */
  registerIfListener(
    composer: Registrar,
    instance: object,
    prototype: object,
    methodName: string,
    /** Only a wizard's step has them: with no trigger of its own, it is registered with `use`. */
    defaults?: unknown,
  ): unknown;
}

/** nestjs-telegraf registers one nameless closure for every method. This names each `Class.method`. */
export function nameNestListeners({ prototype }: Class): void {
  if (!hasMethods(prototype, "registerIfListener")) {
    throw new Error(
      "It has no registerIfListener, so middleware and wizard steps lose their methods' names.",
    );
  }
  patch(prototype as Explorer, "registerIfListener", (register) => {
    return function (this: Explorer, composer, ...rest) {
      const [instance, , methodName, defaults] = rest;
      const name = `${ownName(instance) ?? "anonymous"}.${methodName}`;
      return register.call(this, naming(composer, name, defaults !== undefined), ...rest);
    };
  });
}

/** Stands in for `composer`, and names the listener that ends each registration. */
function naming(composer: Registrar, name: string, isStep: boolean): Registrar {
  const register = (method: string, args: unknown[]): unknown => {
    const listener = Object.defineProperty(args.at(-1), "name", { value: name });
    const endsStep = isStep && method === "use";
    const last = endsStep
      ? wrapMiddleware(listener, { trigger: { kind: "step", name: () => name } })
      : listener;
    return Reflect.apply(composer[method] as () => unknown, composer, args.with(-1, last));
  };
  return new Proxy(composer, {
    get(_, key: string) {
      return hasMethods(composer, key) ? (...args: unknown[]) => register(key, args) : composer[key];
    },
  });
}
