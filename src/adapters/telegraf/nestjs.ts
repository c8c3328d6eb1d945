import { readCallers } from "../../util/callers.js";
import { guarded, safely } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { hasMethods, isObject, read } from "../../util/values.js";
import { noteOrigin, ownName } from "../shared/naming.js";
import type { Class } from "../shared/preload.js";
import { rosterOf } from "../shared/roster.js";
import { markFiltered, noteFiltered } from "./exception-filters.js";
import { watchGuards } from "./nestjs-guards.js";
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

type Callers = ReturnType<typeof readCallers>;
type Decorator = (target: object, key?: unknown, descriptor?: PropertyDescriptor) => unknown;
type DecoratorFactory = (...args: unknown[]) => Decorator;

/** For each method, the stack at its decorator. None of the bot's code is on the stack when it is registered. */
const decoratedAt = new WeakMap<object, Callers>();

export function watchListenerDecorators(exports: {
  createListenerDecorator(method: string): DecoratorFactory;
}): void {
  patch(exports, "createListenerDecorator", (create) => (method) => guarded(create(method), notingLine));
}

export function watchStepDecorator(exports: { WizardStep: DecoratorFactory }): void {
  patch(exports, "WizardStep", notingLine);
}

function notingLine(factory: DecoratorFactory): DecoratorFactory {
  return (...args) => {
    const callers = readCallers();
    const decorate = factory(...args);
    const noting: Decorator = (target, key, descriptor) => {
      if (isObject(descriptor?.value)) decoratedAt.set(descriptor.value, callers);
      return decorate(target, key, descriptor);
    };
    // NestJS's own decorators carry their key.
    return Object.assign(noting, decorate);
  };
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
      const [instance, methods, methodName, defaults] = rest;
      const name = `${ownName(instance) ?? "anonymous"}.${methodName}`;
      const creator = read(this, "externalContextCreator");
      safely(() => watchFilters(read(creator, "externalErrorProxy")));
      safely(() => watchGuards(read(creator, "guardsConsumer")));
      const callers = decoratedAt.get(read(methods, methodName) as object);
      return register.call(this, naming(composer, name, callers, defaults !== undefined), ...rest);
    };
  });
}

type Method = (...args: unknown[]) => Promise<unknown>;

interface ErrorProxy {
  /** Private. It puts the exception filters round a method with its guards, pipes and interceptors. */
  createProxy(method: Method, filters: unknown, type: unknown): unknown;
}

const watchedProxies = new WeakSet<object>();

/** Tells of each error that is on its way to the exception filters. */
function watchFilters(proxy: unknown): void {
  if (!isObject(proxy) || watchedProxies.has(proxy)) return;
  watchedProxies.add(proxy);
  patch(proxy as unknown as ErrorProxy, "createProxy", (createProxy) => (method, filters, type) => {
    const noting: Method = async (...args) => {
      try {
        return await method(...args);
      } catch (error) {
        safely(() => isForbidden(error) || noteFiltered(args[0] as object, error));
        throw error;
      }
    };
    return createProxy.call(proxy, type === "telegraf" ? noting : method, filters, type);
  });
}

/** What NestJS throws for a guard that says no, which is no failure. */
function isForbidden(error: unknown): boolean {
  return isObject(error) && ownName(error) === "ForbiddenException";
}

/** Stands in for `composer`, and names the listener that ends each registration. */
function naming(composer: Registrar, name: string, callers: Callers | undefined, isStep: boolean): Registrar {
  const register = (method: string, args: unknown[]): unknown => {
    const listener = Object.defineProperty(args.at(-1) as object, "name", { value: name });
    markFiltered(listener);
    if (callers) noteOrigin(listener, callers);
    const endsStep = isStep && method === "use";
    const site = { trigger: { kind: "step", name: () => name } };
    const last = endsStep ? rosterOf(composer).collect(() => wrapMiddleware(listener, site)) : listener;
    return Reflect.apply(composer[method] as () => unknown, composer, args.with(-1, last));
  };
  return new Proxy(composer, {
    get(_, key: string) {
      return hasMethods(composer, key) ? (...args: unknown[]) => register(key, args) : composer[key];
    },
  });
}
