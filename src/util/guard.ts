// A fault of ours costs events, never the bot. `safely` is for work that is ours alone, and `guarded`
// for work that has a call of the bot's in its middle. `patch` guards every method that it replaces.

// biome-ignore lint/suspicious/noExplicitAny: no narrower type takes every function
type Callable = (this: any, ...args: any[]) => unknown;

let tell: (error: unknown) => void = () => {};

/** Sets who is told of each fault. */
export function onFault(listener: (error: unknown) => void): void {
  tell = listener;
}

export function reportFault(error: unknown): void {
  try {
    tell(error);
  } catch {
    // The stack may be full, and there is nobody left to tell.
  }
}

/** How to take back the changes of the innermost `safely`. */
let undoLog: (() => void)[] | undefined;

/** Has `undo` called if the `safely` in progress fails. */
export function onRollBack(undo: () => void): void {
  undoLog?.push(undo);
}

/**
 * Runs `work`, and gives `undefined` if it throws. Its patches are then taken back, since some of them
 * could break what only all of them keep working. Those of an inner `safely` that succeeded stay.
 */
export function safely<T>(work: () => T): T | undefined {
  const outer = undoLog;
  const log: (() => void)[] = [];
  undoLog = log;
  try {
    return work();
  } catch (error) {
    reportFault(error);
    for (const undo of log.reverse()) safely(undo);
    return undefined;
  } finally {
    undoLog = outer;
  }
}

/** Runs `work` safely, once the code that is running now has finished. */
export function safelyLater(work: () => unknown): void {
  queueMicrotask(() => safely(work));
}

/** A call of the bot's in the middle of our work, and how it went. */
export class BotCall {
  #state: "due" | "returned" | "threw" = "due";
  #value: unknown;

  make(original: Callable, self: unknown, args: unknown[]): unknown {
    try {
      this.#value = original.apply(self, args);
      this.#state = "returned";
      return this.#value;
    } catch (error) {
      this.#value = error;
      this.#state = "threw";
      throw error;
    }
  }

  /** After our work has thrown `error`, gives what the original gave. It is called now if it has not been. */
  recover(error: unknown, original: Callable, self: unknown, args: unknown[]): unknown {
    if (this.#state !== "threw" || !Object.is(error, this.#value)) reportFault(error);
    if (this.#state === "threw") throw this.#value;
    return this.#state === "returned" ? this.#value : original.apply(self, args);
  }
}

/** The function that `replace` makes of `original`, with a net under it: an error of its own never reaches the caller. */
export function guarded<F extends Callable>(original: F, replace: (original: F) => F): F {
  let current: BotCall | undefined;

  const replacement = replace(function (this: unknown, ...args: unknown[]) {
    return (current ?? new BotCall()).make(original, this, args);
  } as F);

  return function (this: unknown, ...args: unknown[]) {
    const outer = current;
    const call = new BotCall();
    current = call;
    try {
      return replacement.apply(this, args);
    } catch (error) {
      // Already, since the original may run now and call this function again.
      current = outer;
      return call.recover(error, original, this, args);
    } finally {
      current = outer;
    }
  } as F;
}

/** `guarded` for a single call: `observe` must run the `work` that it is given. */
export function guardedCall<T>(work: () => T, observe: (work: () => T) => T): T {
  const call = new BotCall();
  try {
    return observe(() => call.make(work, undefined, []) as T);
  } catch (error) {
    return call.recover(error, work, undefined, []) as T;
  }
}
