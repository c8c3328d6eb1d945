import type { Events, SpanEvent, SpanName, StopOf } from "../../../core/public.js";
import type { Timed } from "./options.js";

export type Labels = Record<string, string>;

/** One series. A counter grows by `amount`. A histogram observes it, and may link it to the trace of `event`. */
export interface Series {
  add(amount: number, event?: SpanEvent): void;
}

/** A metric's series, reached one label at a time. To reach a series is to make it, at 0. */
export type SeriesBy<Names> = Names extends readonly [string, ...infer Rest]
  ? { of(value: string): SeriesBy<Rest> }
  : Series;

/** Every event, and `"X.end"` for both the stop and the exception of a span. */
type Heard = Events & { [S in SpanName as `${S}.end`]: StopOf<S> };

/** A counter or a histogram. Every one has the label `bot` too. */
export interface Definition<Names extends readonly string[] = readonly string[]> {
  /** As Prometheus shows it, without the prefix. */
  readonly name: string;
  readonly help: string;
  /** Makes it a histogram, with the buckets of this key. */
  readonly buckets?: Timed;
  readonly labels: Names;
  /** The labels whose values are no closed set, and so need a limit. */
  readonly bounded?: readonly NoInfer<Names>[number][];

  // `increase()` cannot see the step that creates a series. So the series that alerts read are made at 0
  // as early as their labels are known. A metric with no labels starts with the bot.

  /** The values of the first label that start with the bot. */
  readonly fromStart?: readonly string[];
  /** The values of the other labels that start with each value of the first. */
  readonly alongside?: readonly (readonly string[])[];

  /**
   * In fleet detail, each bot keeps this metric with just these labels, each with the value that its
   * function gives. A metric without this keeps its labels, and is one for all bots.
   */
  readonly fleet?: { readonly [Name in NoInfer<Names>[number]]?: (value: string) => string };

  /** What each event adds. */
  readonly on: { readonly [E in keyof Heard]?: (series: SeriesBy<NoInfer<Names>>, event: Heard[E]) => void };
}

/** Checks a definition against its own labels, and then forgets them, so that one list can hold all. */
export function define<const Names extends readonly string[]>(definition: Definition<Names>): Definition {
  return definition as unknown as Definition;
}
