import { ThrownMap } from "../../util/thrown-map.js";
import { isObject } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import { type Blame, blameFirst, blameOnce, PASSING } from "../events/blame.js";
import type { Thrown } from "../events/publish.js";

/** The errors that have escaped from the steps of one update or were captured in it. */
export class SeenErrors {
  /** How many have been blamed. */
  count = 0;
  /** The error of the update's first culprit. */
  first: Thrown | undefined;
  /** The count at which each was last blamed. It lasts as long as the update does. */
  #blamedAt: ThrownMap<number> | undefined;

  /** `since` is the count when the step began. An error that was blamed after that only passes through it. */
  blame(thrown: unknown, since: number): Blame {
    const error = unwrapped(thrown);
    this.#blamedAt ??= new ThrownMap(Infinity);
    // A flood of other strings may have pushed the first one out, and the update still ends with that.
    const blamedAt = this.#blamedAt.get(error) ?? (this.first && Object.is(this.first.error, error) ? 0 : -1);
    if (blamedAt >= since) return PASSING;
    this.#blamedAt.set(error, this.count++);
    // A framework wraps an error as it leaves an update, so a wrapped one may have had its culprit there. An equal
    // primitive proves nothing: any earlier update may have thrown that.
    const blame = error !== thrown && isObject(error) ? blameOnce(error) : blameFirst(error);
    if (blame.culprit) this.first ??= { error };
    return blame;
  }

  /** For an error that has had its culprit in an update which this one ran. It only passes through here. */
  excuse(thrown: unknown): void {
    this.#blamedAt ??= new ThrownMap(Infinity);
    this.#blamedAt.set(unwrapped(thrown), this.count++);
  }
}
