import { unwrapped } from "../../util/wrapped-errors.js";
import { type Blame, blameFirst, PASSING } from "../events/blame.js";
import type { Thrown } from "../events/publish.js";

/** The errors that have escaped from the steps of one update or were captured in it, in order. */
export class SeenErrors {
  readonly #errors: unknown[] = [];

  get count(): number {
    return this.#errors.length;
  }

  /** The error of the update's first culprit. */
  get first(): Thrown | undefined {
    return this.#errors.length > 0 ? { error: this.#errors[0] } : undefined;
  }

  /** For a step that began at the count `since`. What has escaped from another since then only passes through. */
  blame(thrown: unknown, since: number): Blame {
    const error = unwrapped(thrown);
    if (this.#errors.includes(error, since)) return PASSING;
    this.#errors.push(error);
    return blameFirst(error);
  }
}
