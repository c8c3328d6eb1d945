import { givenName } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { hasMethods, isObject } from "../../util/values.js";
import { UNKNOWN_GATE } from "../shared/gates.js";
import { isInternal } from "../shared/internal.js";
import { describeTrigger, middlewareName } from "../shared/naming.js";
import { type Gate, rosterOf } from "../shared/roster.js";
import { entriesOf, instrumentEntries, observeEntry, settle } from "./entries.js";
import { isScene, watchScene } from "./scenes.js";
import { asChain, asHandler, asMiddleware, gateOf, placeOf, registerTrigger, TRIGGERS } from "./triggers.js";
import type { Composer, Entry, Method, Plugin } from "./types.js";

/** One call of a registration method. */
interface Registration {
  readonly composer: Composer;
  readonly args: unknown[];
  /** Calls GramIO's method, and returns the entries that it added. */
  register(args: unknown[]): readonly Entry[];
}

/** How to observe each method that is no trigger. `decorate` runs none of the bot's code, and has no events. */
const METHODS: Readonly<Record<string, (registration: Registration) => void>> = {
  use({ composer, args, register }) {
    const entries = register(args);
    if (isInternal()) return;
    for (const [index, entry] of entries.entries()) observeAs(entry, "", args[index], composer);
  },
  derive: wholeEntry("derive:"),
  lazy: wholeEntry("lazy:", true),
  guard(registration) {
    const [predicate, ...chain] = registration.args;
    if (chain.length === 0) wholeEntry("guard:")(registration);
    else registration.register([predicate, ...asChain(chain, "guard", () => describeTrigger(predicate))]);
  },
  branch({ composer, args, register }) {
    const [predicate, yes, no] = args;
    if (typeof predicate === "boolean") {
      for (const entry of register(args)) observeAs(entry, "", predicate ? yes : no, composer);
      return;
    }
    const arm = (fn: unknown, sign: string) =>
      asHandler(fn, "branch", () => sign + describeTrigger(predicate));
    register([predicate, arm(yes, ""), arm(no, "!")]);
  },
  route({ composer, args: [router, cases, fallback], register }) {
    register([router, wrapCases(cases, composer), wrapCase(fallback, "otherwise", composer)]);
  },
  fork: aside,
  tap: aside,
  group: ({ composer, args: [fill], register }) => void register([filling(fill, composer)]),
  when: ({ composer, args: [condition, fill], register }) =>
    void register([condition, filling(fill, composer)]),
  extend({ composer, args, register }) {
    const [other] = args;
    if (isObject(other)) absorb(other as unknown as Composer, composer);
    const [first] = register(args);
    const name = isObject(other) ? givenName(other) : undefined;
    if (name !== undefined && first?.type === "extend") observeEntry(first, name, true, other as object);
  },
};

/** Every method that adds to a composer's chain. */
export const REGISTRATION_METHODS: readonly string[] = [...TRIGGERS, ...Object.keys(METHODS)];

const watched = new WeakSet<object>();
/** Composers that hold handlers of the bot's own that we did not see being registered. */
const late = new WeakSet<object>();
/** Who to tell when a composer turns out to be late. */
const listeners = new WeakMap<object, () => void>();
/** Triggers are built on `on`, and only the outermost call has the user's arguments. */
let inTrigger = false;

export function isComposer(target: unknown): target is Composer {
  return hasMethods(target, "use", "derive", "guard", "extend", "compose", "run");
}

/** Observes what is registered from now on, and what it can of the rest. */
export function watchComposer(composer: Composer, onLate?: () => void): void {
  if (onLate) listeners.set(composer, onLate);
  if (!instrumentEntries(composer) || late.has(composer)) markLate(composer);
  if (watched.has(composer)) return;
  watched.add(composer);

  if (isScene(composer)) watchScene(composer, watchComposer);
  watchTriggers(composer, composer, TRIGGERS);
  for (const [method, observe] of Object.entries(METHODS)) {
    wrapMethod(composer, method, (args, original) => {
      let result: unknown;
      settlingEntries(composer, (added) => {
        const register = (wrappedArgs: unknown[]): readonly Entry[] => {
          result = original(wrappedArgs);
          return added();
        };
        rosterOf(composer).collect(() => observe({ composer, args, register }));
      });
      return result;
    });
  }
}

/** A plugin has its own copy of each trigger but `on`. The rest of its methods call those of its composer. */
export function watchPlugin(plugin: Plugin): void {
  const { composer } = plugin._;
  if (!isComposer(composer)) return;
  watchComposer(composer);
  watchTriggers(
    plugin,
    composer,
    TRIGGERS.filter((method) => method !== "on"),
  );
}

function watchTriggers(target: object, composer: Composer, methods: readonly string[]): void {
  for (const method of methods) {
    wrapMethod(target, method, (args, original) => {
      if (inTrigger) return original(args);
      inTrigger = true;
      try {
        const roster = rosterOf(composer).behind(gateOf(method, args));
        return settlingEntries(composer, () =>
          roster.collect(() => registerTrigger(method, args, composer["~"], original)),
        );
      } finally {
        inTrigger = false;
      }
    });
  }
}

function wrapMethod(
  target: object,
  method: string,
  around: (args: unknown[], original: (args: unknown[]) => unknown) => unknown,
): void {
  if (!hasMethods(target, method)) return;
  patch(target as Record<string, Method>, method, (original) => {
    const call = (args: unknown[]): unknown => original.apply(target, args);
    return (...args) => around(args, call);
  });
}

/** Runs a registration. Whatever it adds and does not observe is internal to GramIO. */
function settlingEntries<T>(composer: Composer, work: (added: () => readonly Entry[]) => T): T {
  const before = entriesOf(composer).length;
  const added = (): readonly Entry[] => entriesOf(composer).slice(before);
  const result = work(added);
  for (const { fn } of added()) settle(fn);
  return result;
}

function markLate(composer: Composer): void {
  late.add(composer);
  listeners.get(composer)?.();
}

/** `inner` is about to become part of `outer`. */
function absorb(inner: Composer, outer: Composer, gate?: Gate): void {
  if (!instrumentEntries(inner)) markLate(inner);
  if (late.has(inner)) markLate(outer);
  rosterOf(outer).behind(gate).add(rosterOf(inner));
}

function watchInner(inner: unknown, outer: Composer, gate?: Gate): void {
  if (!isComposer(inner)) return;
  safely(() => watchComposer(inner, () => markLate(outer)));
  rosterOf(outer).behind(gate).add(rosterOf(inner));
}

/** For the callback that fills a composer of GramIO's making. */
function filling(fill: unknown, outer: Composer): unknown {
  if (typeof fill !== "function") return fill;
  return (inner: unknown) => {
    watchInner(inner, outer);
    return fill(inner);
  };
}

/** For a method that makes one entry of one function. */
function wholeEntry(prefix: string, container = false): (registration: Registration) => void {
  return ({ composer, args, register }) => {
    const fn = args.find((arg) => typeof arg === "function");
    for (const entry of register(args)) observeAs(entry, prefix, fn, composer, container);
  };
}

function observeAs(entry: Entry, prefix: string, fn: unknown, composer: Composer, container = false): void {
  if (typeof fn !== "function") return;
  const name = givenName(fn) ?? prefix + middlewareName(fn, placeOf(composer["~"], fn));
  observeEntry(entry, name, container, fn);
}

/** These functions run beside the chain, which goes on whatever they do. */
function aside({ composer, args, register }: Registration): void {
  register(
    rosterOf(composer)
      .beside()
      .collect(() => args.map((fn) => asMiddleware(fn, true))),
  );
}

function wrapCase(arm: unknown, key: unknown, outer: Composer): unknown {
  if (Array.isArray(arm)) return asChain(arm, "route", () => String(key));
  if (isComposer(arm)) absorb(arm, outer, UNKNOWN_GATE);
  return asHandler(arm, "route", () => String(key));
}

interface RouteBuilder {
  on(key: unknown, ...chain: unknown[]): unknown;
  otherwise(...chain: unknown[]): unknown;
}

/** The cases are a table, or a function that builds one. */
function wrapCases(cases: unknown, outer: Composer): unknown {
  if (typeof cases === "function") {
    return (builder: RouteBuilder) =>
      cases({
        ...builder,
        on(key, ...chain) {
          const inner = builder.on(key, ...asChain(chain, "route", () => String(key)));
          watchInner(inner, outer, UNKNOWN_GATE);
          return inner;
        },
        otherwise: (...chain) => builder.otherwise(...asChain(chain, "route", () => "otherwise")),
      } satisfies RouteBuilder);
  }
  if (!isObject(cases)) return cases;
  return Object.fromEntries(Object.entries(cases).map(([key, arm]) => [key, wrapCase(arm, key, outer)]));
}
