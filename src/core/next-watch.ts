import type { BotState } from "./bot-state.js";
import type { Progress } from "./in-flight.js";
import type { Thrown } from "./publish.js";
import { observe } from "./span.js";

/** Follows what one run of a middleware does with its `next`. */
export class NextWatch {
  called = false;
  readonly #name: string;
  readonly #progress: Progress;
  readonly #warnings: Pick<BotState, "warn"> | undefined;
  #pending = 0;
  #pendingSince = 0;
  #downstream = 0;
  #rejection: Thrown | undefined;
  #ended = false;

  constructor(name: string, progress: Progress, warnings: Pick<BotState, "warn"> | undefined) {
    this.#name = name;
    this.#progress = progress;
    this.#warnings = warnings;
  }

  wrap<N extends (...args: never[]) => unknown>(next: N): N {
    return ((...args: never[]) => {
      if (this.#ended) this.#warn();
      // A framework refuses a second call, and that is the caller's own mistake.
      const first = !this.called;
      this.called = true;
      if (this.#pending++ === 0) this.#pendingSince = performance.now();
      return observe(
        () => next(...args),
        (failed, value) => {
          if (--this.#pending === 0) this.#downstream += performance.now() - this.#pendingSince;
          if (failed && first) this.#rejection = { error: value };
          if (!this.#ended) this.#progress.step = this.#name;
        },
      );
    }) as N;
  }

  /** Whether `error` came up from downstream. */
  rejectedWith(error: unknown): boolean {
    return this.#rejection !== undefined && Object.is(this.#rejection.error, error);
  }

  /** The middleware has ended. Returns the milliseconds during which downstream ran. */
  end(now: number, failed: boolean): number {
    this.#ended = true;
    if (this.#pending === 0) return this.#downstream;
    if (!failed) this.#warn();
    return this.#downstream + now - this.#pendingSince;
  }

  #warn(): void {
    this.#warnings?.warn(
      "next_not_awaited",
      `The middleware "${this.#name}" ended before the rest of the chain did, so errors further down ` +
        "bypass the bot's error handler. Write `await next()` or `return next()`.",
    );
  }
}
