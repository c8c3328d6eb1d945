import { isObject } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";

/** A thrown string has no identity, so it counts as the same failure only for a moment. */
const PRIMITIVE_LIFETIME = 5000;
const MAX_PRIMITIVES = 16;

/** The failures that we have answered for, which a tracker must not report again by another route. */
export class ReportedErrors {
  readonly #objects = new WeakSet<object>();
  readonly #primitives: { value: unknown; until: number }[] = [];

  add(thrown: unknown): void {
    if (isObject(thrown)) {
      this.#objects.add(thrown);
      return;
    }
    this.#primitives.push({ value: thrown, until: performance.now() + PRIMITIVE_LIFETIME });
    if (this.#primitives.length > MAX_PRIMITIVES) this.#primitives.shift();
  }

  /** Whether `caught` is such a failure, bare or inside a framework's wrapper. */
  covers(caught: unknown): boolean {
    // `undefined` is also what a tracker passes for an item that has no error.
    if (caught === undefined) return false;
    return this.#has(caught) || this.#has(unwrapped(caught));
  }

  #has(thrown: unknown): boolean {
    if (isObject(thrown)) return this.#objects.has(thrown);
    const now = performance.now();
    return this.#primitives.some(({ value, until }) => Object.is(value, thrown) && now < until);
  }
}
