import { type Ended, local, type SpanEvent, type Subscriber } from "../../core/public.js";
import type { Split } from "../entry.js";
import { Stopwatch, type Wait } from "../split.js";

/** Splits the time of each update, or of each step, as it runs. It keeps no list, so any number of calls count. */
export class Waits {
  readonly #stopwatches = local<Stopwatch>("waits");
  readonly #ownerOf: (call: SpanEvent) => SpanEvent | undefined;

  /** `ownerOf` gives the span whose time a call is part of. */
  constructor(ownerOf: (call: SpanEvent) => SpanEvent | undefined) {
    this.#ownerOf = ownerOf;
  }

  get subscriber(): Subscriber {
    const endRequest = (event: SpanEvent & Ended): void => this.#end(event, "telegram");
    const endOperation = (event: SpanEvent & Ended & { kind: Wait | "custom" }): void => {
      if (event.kind !== "custom") this.#end(event, event.kind);
    };
    return {
      "request.start": (event) => this.#begin(event, "telegram"),
      "request.stop": endRequest,
      "request.exception": endRequest,
      "operation.start": (event) => event.kind !== "custom" && this.#begin(event, event.kind),
      "operation.stop": endOperation,
      "operation.exception": endOperation,
    };
  }

  /** The split of `whole` ms of a span that has just ended. There is none if it made no call. */
  of(owner: SpanEvent & Ended, whole = owner.duration): Split | undefined {
    return this.#stopwatches.get(owner)?.read(owner.startedAt + owner.duration, whole);
  }

  #begin(call: SpanEvent, wait: Wait): void {
    const owner = this.#ownerOf(call);
    if (owner === undefined) return;
    const stopwatch = this.#stopwatches.get(owner) ?? new Stopwatch();
    this.#stopwatches.set(owner, stopwatch);
    stopwatch.begin(wait, call.startedAt);
  }

  #end(call: SpanEvent & Ended, wait: Wait): void {
    this.#stopwatches.get(this.#ownerOf(call))?.end(wait, call.startedAt + call.duration);
  }
}

/** The step or update that `span` is, or that it is an operation of. */
export function outsideOperations(span: SpanEvent | undefined): SpanEvent | undefined {
  return span?.span === "operation" ? outsideOperations(span.parent) : span;
}
