import type { Span, Split, UpdateEntry } from "./entry.js";

// Where time went. A moment with several calls open counts once, for the first of these that has one. So a
// "typing" beside a call to a model takes nothing from it, and a database that is reached by HTTP stays one.
const WAITS = ["db", "http", "telegram"] as const;

export type Wait = (typeof WAITS)[number];

/** Adds up waits as they begin and end. Times must come in their order, on any one clock. */
export class Stopwatch {
  readonly #open = { db: 0, http: 0, telegram: 0 };
  readonly #spent = { db: 0, http: 0, telegram: 0 };
  #last = 0;

  begin(wait: Wait, at: number): void {
    this.#advance(at);
    this.#open[wait]++;
  }

  end(wait: Wait, at: number): void {
    this.#advance(at);
    this.#open[wait]--;
  }

  /** The split of `whole` ms that end `at` this time. */
  read(at: number, whole: number): Split {
    this.#advance(at);
    // A handler's own time leaves out the steps after it, while a call that it did not await goes on.
    const db = Math.min(this.#spent.db, whole);
    const http = Math.min(this.#spent.http, whole - db);
    const telegram = Math.min(this.#spent.telegram, whole - db - http);
    return { telegram, http, db, rest: whole - db - http - telegram };
  }

  #advance(to: number): void {
    if (to <= this.#last) return;
    const wait = WAITS.find((one) => this.#open[one] > 0);
    if (wait) this.#spent[wait] += to - this.#last;
    this.#last = to;
  }
}

/** Where an update's time went. A call that is still open, or ended after the update, counts to the update's end. */
export function splitOf({
  spans,
  duration,
  split,
}: Pick<UpdateEntry, "spans" | "duration" | "split">): Split {
  return split ?? replay(spans, duration).read(duration, duration);
}

/** A stopwatch that has seen what `spans` did up to the offset `until`. */
export function replay(spans: readonly Span[], until: number): Stopwatch {
  const edges = spans.flatMap((span) => {
    const wait = waitOf(span);
    if (wait === undefined) return [];
    const end = span.offset + (span.duration ?? Infinity);
    return [
      { wait, at: span.offset, edge: "begin" },
      { wait, at: end, edge: "end" },
    ] as const;
  });
  const stopwatch = new Stopwatch();
  for (const { wait, at, edge } of edges.filter(({ at }) => at <= until).sort((a, b) => a.at - b.at))
    stopwatch[edge](wait, at);
  return stopwatch;
}

export function waitOf({ kind, operation }: Pick<Span, "kind" | "operation">): Wait | undefined {
  return kind === "request" ? "telegram" : WAITS.find((wait) => wait === operation);
}

/** The totals in a handler's roll-up, of which `whole` is the own time. */
export function splitOfTally(
  { telegramTime = 0, httpTime = 0, dbTime = 0 }: Record<string, number>,
  whole: number,
): Split {
  const rest = Math.max(0, whole - telegramTime - httpTime - dbTime);
  return { telegram: telegramTime, http: httpTime, db: dbTime, rest };
}
