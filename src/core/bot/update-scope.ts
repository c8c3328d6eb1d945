/** A middleware's `next`. Its arguments are passed through. */
export type Next = (...args: never[]) => unknown;

/** One update in progress. */
export interface UpdateScope {
  /** Runs a handler. Its name must come from the bot's code, never from the update. */
  handler<T>(name: string, work: () => T): T;
  /** Runs a middleware. `work` must call the `next` that it is given, not the original. */
  middleware<T, N extends Next>(name: string, next: N, work: (next: N) => T): T;
  /** Says that the update fell through the whole chain. Unless a handler ran, it is `unhandled`. */
  passedThrough(): void;
  /** Ends the update now, for an error that the framework catches itself or raises from outside. */
  fail(error: unknown, outcome?: "error" | "timeout"): void;
  /** Publishes a warning about this update's bot, once for each code and message. */
  warn(code: string, message: string): void;
}
