import { guarded } from "../../util/guard.js";
import { patchAssignment, patchValue } from "../../util/patch.js";
import { isObject } from "../../util/values.js";

// A module's exports may be read-only or copied already, so the preload works on prototypes.

/** Instruments a bot or composer. It never throws. */
export type AutoInstrument = (target: object) => void;

export interface Class {
  readonly prototype: object;
}

/** What to do once one of a package's modules has loaded. */
export interface ModulePatch<Exports = never> {
  readonly package: string;
  /** The module's path within the package, in each of its builds. */
  readonly files: readonly string[];
  /** Whether the package has an ES module build beside its `.cjs` one. */
  readonly dual?: boolean;
  apply(exports: Exports, autoInstrument: AutoInstrument): void;
}

/** Instruments each instance when its constructor assigns `key`, which should be its last statement. */
export function instrumentOnAssignment(
  { prototype }: Class,
  key: string,
  autoInstrument: AutoInstrument,
): void {
  patchAssignment(prototype, key, autoInstrument);
}

type Method = (this: Record<string, Method>, ...args: unknown[]) => unknown;

/** Instruments each instance just before the first call of one of `methods`. */
export function instrumentOnFirstUse(
  { prototype }: Class,
  methods: readonly string[],
  autoInstrument: AutoInstrument,
): void {
  const seen = new WeakSet<object>();
  const table = prototype as Record<string, Method>;
  for (const method of methods.filter((name) => typeof table[name] === "function")) {
    const original = table[method] as Method;
    // What it goes on to call is the bot's, so it has no fault of its own to be guarded from.
    const firstUse: Method = function (...args) {
      if (!isObject(this) || seen.has(this)) return original.apply(this, args);
      seen.add(this);
      // Through `super`, a second dispatch would run the subclass's method twice.
      const isOutermost = this[method] === firstUse;
      autoInstrument(this);
      return (isOutermost ? (this[method] ?? original) : original).apply(this, args);
    };
    patchValue(table, method, firstUse);
  }
}

/** The names of a class's own methods. */
export function methodsOf({ prototype }: Class): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([name, { value }]) => name !== "constructor" && typeof value === "function")
    .map(([name]) => name);
}

/** A stand-in for a class, whose instances `construct` makes. Statics and `instanceof` work as before. */
export function intercepted<C extends Class>(
  original: C,
  construct: (args: unknown[], make: (args: unknown[]) => object) => object,
): C {
  const bare = original as unknown as new (...args: unknown[]) => object;
  const standIn: C = new Proxy(original, {
    construct: (_, args, newTarget) =>
      guarded(
        (list: unknown[]): object =>
          (newTarget as unknown) === standIn ? new bare(...list) : Reflect.construct(bare, list, newTarget),
        (make) => (list) => construct(list, make),
      )(args),
  });
  patchValue(original.prototype as { constructor: unknown }, "constructor", standIn);
  return standIn;
}
