import { givenName } from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { isObject } from "../../util/values.js";
import { callers, callSite, describeTrigger, middlewareName, triggerStep } from "../shared/naming.js";
import { handlerStep, middlewareStep, type Step } from "../shared/steps.js";
import { settle } from "./entries.js";
import type { ComposerState, Macro, MacroHooks } from "./types.js";

// A trigger's matching and its handler end up in one closure, so the handler is wrapped on its way in.

export const TRIGGERS = [
  "on",
  "command",
  "hears",
  "callbackQuery",
  "inlineQuery",
  "chosenInlineResult",
  "guestQuery",
  "reaction",
  "startParameter",
] as const;

const GRAMIO_PACKAGES: readonly unknown[] = ["gramio", "@gramio/composer"];

/** The name of the plugin that is registering `fn`, if that is an installed package and not the bot's code. */
export function installedPlugin(state: ComposerState | undefined, fn: unknown): string | undefined {
  if (state?.name === undefined) return undefined;
  const caller = callers(fn).find((frame) => !GRAMIO_PACKAGES.includes(frame.package));
  return caller?.package === undefined ? undefined : state.name;
}

/** Anything that is no function is left for GramIO to refuse. */
export function asHandler(fn: unknown, kind: string, trigger?: () => string): unknown {
  if (typeof fn !== "function") return fn;
  const given = givenName(fn);
  if (given !== undefined || trigger === undefined) return settle(handlerStep(given ?? kind, fn as Step));
  const name = (): string => cleanName(`${kind}:${trigger()}`);
  return settle(triggerStep(name, () => cleanName(`${kind}:${middlewareName(fn)}`), fn as Step));
}

/** An update that ends in a `container` was not halted by it. */
export function asMiddleware(fn: unknown, container = false): unknown {
  return typeof fn === "function" ? settle(middlewareStep(middlewareName(fn), fn as Step, container)) : fn;
}

/** The last function is the handler. */
export function asChain(chain: readonly unknown[], kind: string, trigger: () => string): unknown[] {
  return chain.map((fn, index) =>
    index < chain.length - 1 ? asMiddleware(fn) : asHandler(fn, kind, trigger),
  );
}

/** Calls `register` with the handler among `args` observed, and what the options put in front of it. */
export function registerTrigger(
  kind: string,
  args: readonly unknown[],
  state: ComposerState | undefined,
  register: (args: unknown[]) => unknown,
): unknown {
  const wrapped = [...args];
  const at = args.findLastIndex((arg) => typeof arg === "function");
  const takesEverything = at === 0 && (kind === "inlineQuery" || kind === "guestQuery");
  if (at < 1 && !takesEverything) return register(wrapped);

  // `on` may have a filter after its kinds. `command` may have a description there, which names nothing.
  const conditions = args.slice(0, kind === "on" ? at : 1);
  const trigger = takesEverything ? undefined : () => conditions.map(describeTrigger).join(":");
  const plugin = kind === "on" ? installedPlugin(state, args[at]) : undefined;
  // Plugins use `on` to look at every update of a kind, which does not make the update handled.
  wrapped[at] =
    plugin === undefined
      ? asHandler(args[at], kind, trigger)
      : middlewareStep(cleanName(plugin), args[at] as Step, true);

  const optionsAt = Math.max(at, 1) + 1;
  const options = args[optionsAt];
  if (!isObject(options)) return register(wrapped);
  wrapped[optionsAt] = wrapOptions(options, trigger);
  return withObservedMacros(state, Object.keys(options), () => register(wrapped));
}

function wrapOptions(options: Record<string, unknown>, trigger: (() => string) | undefined): object {
  const wrapped = { ...options };
  if (options.preHandler) wrapped.preHandler = [options.preHandler].flat().map((fn) => asMiddleware(fn));
  if (options.onResult) wrapped.onResult = asHandler(options.onResult, "chosenInlineResult", trigger);
  return wrapped;
}

/** GramIO looks macros up as it registers the handler, so the table is ours only for that long. */
function withObservedMacros(
  state: ComposerState | undefined,
  keys: string[],
  register: () => unknown,
): unknown {
  const macros = state?.macros;
  if (state === undefined || macros === undefined) return register();
  state.macros = { ...macros };
  for (const key of keys) {
    const macro = macros[key];
    if (macro) state.macros[key] = wrapMacro(macro, cleanName(`macro:${key}`));
  }
  try {
    return register();
  } finally {
    state.macros = macros;
  }
}

function wrapMacro(macro: Macro, name: string): Macro {
  return (argument) => {
    const { preHandler, derive } = typeof macro === "function" ? macro(argument) : macro;
    const hooks: MacroHooks = {};
    if (preHandler) hooks.preHandler = [preHandler].flat().map((fn) => middlewareStep(name, fn as Step));
    if (derive) {
      // A macro halts the update by deriving nothing.
      const step = middlewareStep(name, async (context, next) => {
        const derived = await derive(context);
        if (derived != null) next();
        return derived;
      });
      hooks.derive = (context) => step(context, () => {});
    }
    return hooks;
  };
}

/** What `fn` goes by in a middleware's name, where it has no name of its own. */
export function siteOf(state: ComposerState | undefined, fn: unknown): () => string {
  return () => installedPlugin(state, fn) ?? callSite(fn);
}
