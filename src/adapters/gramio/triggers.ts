import { givenName } from "../../core/adapter-api.js";
import { isObject } from "../../util/values.js";
import { buttonGate, commandGate, kindGate, textGate, UNKNOWN_GATE } from "../shared/gates.js";
import { callers, describeTrigger, middlewareName } from "../shared/naming.js";
import type { Gate } from "../shared/roster.js";
import { declareHandler, declareMiddleware, declareScene, type Step, wrapStep } from "../shared/steps.js";
import { runsScenes, settle } from "./entries.js";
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

const KINDS: Readonly<Record<string, string>> = {
  inlineQuery: "inline_query",
  chosenInlineResult: "chosen_inline_result",
  guestQuery: "guest_message",
  reaction: "message_reaction",
};

/** What an update must be to get past a call of the trigger `method`. */
export function gateOf(method: string, args: readonly unknown[]): Gate {
  if (method === "hears") return textGate(args[0]);
  if (method === "command") return commandGate(args[0]);
  if (method === "callbackQuery") return buttonGate(args[0]);
  if (method === "on") {
    const hasFilter = typeof args[2] === "function";
    return { ...kindGate(args[0]), ...(hasFilter && { plainText: false, takes: undefined }) };
  }
  const kind = KINDS[method];
  return kind === undefined ? UNKNOWN_GATE : { kinds: [kind] };
}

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
  const step =
    given !== undefined || trigger === undefined
      ? declareHandler(fn, given ?? kind)
      : declareHandler(fn, `${kind}:${trigger()}`, () => `${kind}:${middlewareName(fn)}`);
  return settle(wrapStep(step, fn as Step));
}

/** An update that ends in a `container` was not halted by it. */
export function asMiddleware(fn: unknown, container = false): unknown {
  if (typeof fn !== "function") return fn;
  return settle(wrapStep(declareMiddleware(fn, middlewareName(fn), container), fn as Step));
}

function asPlugin(fn: Step, name: string): Step {
  return wrapStep(runsScenes(name) ? declareScene(fn, name) : declareMiddleware(fn, name, true), fn);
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
    plugin === undefined ? asHandler(args[at], kind, trigger) : asPlugin(args[at] as Step, plugin);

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
    if (macro) state.macros[key] = wrapMacro(macro, `macro:${key}`);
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
    // Wherever it is used, it is the same macro.
    const span = declareMiddleware(macro, name);
    const hooks: MacroHooks = {};
    if (preHandler) hooks.preHandler = [preHandler].flat().map((fn) => wrapStep(span, fn as Step));
    if (derive) {
      // A macro halts the update by deriving nothing.
      const step = wrapStep(span, async (context, next) => {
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
export function placeOf(state: ComposerState | undefined, fn: unknown): { place: string } | undefined {
  const place = installedPlugin(state, fn);
  return place === undefined ? undefined : { place };
}
