import { limits } from "./limits.js";
import { LruMap } from "./lru-map.js";
import { isObject } from "./values.js";

/**
 * Knows a thrown value again, without keeping an error alive. An object is known by its identity. A primitive,
 * such as a string, has none, so an equal one counts as the same failure for `lifetime` milliseconds.
 */
export class ThrownMap<Value> {
  readonly #objects = new WeakMap<object, Value>();
  readonly #primitives = new LruMap<unknown, { value: Value; until: number }>(limits.thrownPrimitives);
  readonly #lifetime: number;

  constructor(lifetime: number = limits.primitiveLifetime) {
    this.#lifetime = lifetime;
  }

  get(thrown: unknown): Value | undefined {
    if (isObject(thrown)) return this.#objects.get(thrown);
    const entry = this.#primitives.get(thrown);
    return entry && performance.now() < entry.until ? entry.value : undefined;
  }

  set(thrown: unknown, value: Value): void {
    if (isObject(thrown)) this.#objects.set(thrown, value);
    else this.#primitives.set(thrown, { value, until: performance.now() + this.#lifetime });
  }
}
