import { ThrownMap } from "../../util/thrown-map.js";
import { unwrapped } from "../../util/wrapped-errors.js";

/** The failures that we have answered for, which a tracker must not report again by another route. */
export class ReportedErrors {
  readonly #reported = new ThrownMap<true>();

  add(thrown: unknown): void {
    this.#reported.set(thrown, true);
  }

  /** Whether `caught` is such a failure, bare or inside a framework's wrapper. */
  covers(caught: unknown): boolean {
    // `undefined` is also what a tracker passes for an item that has no error.
    if (caught === undefined) return false;
    return this.#reported.get(caught) ?? this.#reported.get(unwrapped(caught)) ?? false;
  }
}
