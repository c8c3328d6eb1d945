import { limits } from "../../../util/limits.js";
import type { Definition, Labels, Series } from "./definition.js";

/** A metric's series that have their first labels in common, or one series. */
export type Branch = Series | Fork;

export interface TreeOptions {
  /** Gives the value to show for a label, or `undefined` to leave the label out. */
  shownValue(label: string, value: string): string | undefined;
  /** Makes a series at 0. */
  open(labels: Labels): Series;
}

/** The series of one metric, kept by their labels so that an event only looks them up. */
export function seriesTree(metric: Definition, labels: Labels, options: TreeOptions, depth = 0): Branch {
  return depth === metric.labels.length ? options.open(labels) : new Fork(metric, labels, options, depth);
}

/** Makes the series that start with the bot. */
export function openAtStart(metric: Definition, tree: Branch): void {
  for (const value of metric.fromStart ?? []) reach(tree, [value]);
}

function reach(from: Branch, values: readonly string[]): Branch {
  return values.reduce((branch, value) => (branch as Fork).of(value), from);
}

class Fork {
  readonly #metric: Definition;
  readonly #labels: Labels;
  readonly #options: TreeOptions;
  readonly #depth: number;
  /** By the value shown. A value that is shown as another takes no room, so the limits bound this too. */
  readonly #branches = new Map<string | undefined, Branch>();

  constructor(metric: Definition, labels: Labels, options: TreeOptions, depth: number) {
    this.#metric = metric;
    this.#labels = labels;
    this.#options = options;
    this.#depth = depth;
  }

  of(value: string): Branch {
    return this.#branches.get(value) ?? this.#find(value);
  }

  #find(value: string): Branch {
    const label = this.#metric.labels[this.#depth] as string;
    const shown = this.#options.shownValue(label, value);
    let branch = this.#branches.get(shown);
    if (branch !== undefined) return branch;

    const labels = shown === undefined ? this.#labels : { ...this.#labels, [label]: shown };
    branch = seriesTree(this.#metric, labels, this.#options, this.#depth + 1);
    this.#branches.set(shown, branch);
    if (this.#depth === 0) for (const values of this.#metric.alongside ?? []) reach(branch, values);
    return branch;
  }
}

/** Admits each label's values up to the limit, and turns later ones into `other`. */
export class LabelLimits {
  readonly #admitted = new Map<string, Set<string>>();
  readonly #full = new Set<string>();
  readonly #onFull: (label: string) => void;

  /** `onFull` is called once for each label. */
  constructor(onFull: (label: string) => void) {
    this.#onFull = onFull;
  }

  admit(label: string, value: string): string {
    const values = this.#admitted.get(label) ?? new Set();
    this.#admitted.set(label, values);
    if (values.size < limits.labelValues) values.add(value);
    if (values.has(value)) return value;
    if (!this.#full.has(label)) {
      this.#full.add(label);
      this.#onFull(label);
    }
    return "other";
  }
}
