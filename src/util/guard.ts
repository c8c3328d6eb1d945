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

/** How one call of the original went. */
interface Outcome {
  state: "due" | "returned" | "threw";
  value: unknown;
}

/**
 * The function that `replace` makes of `original`, with a net under it. If it throws an error of its own,
 * the caller gets what the original gave, which is called now if it has not been.
 */
export function guarded<F extends Callable>(original: F, replace: (original: F) => F): F {
  let current: Outcome | undefined;

  const replacement = replace(function (this: unknown, ...args: unknown[]) {
    const outcome: Outcome = current ?? { state: "due", value: undefined };
    try {
      outcome.value = original.apply(this, args);
      outcome.state = "returned";
      return outcome.value;
    } catch (error) {
      outcome.value = error;
      outcome.state = "threw";
      throw error;
    }
  } as F);

  return function (this: unknown, ...args: unknown[]) {
    const outer = current;
    const outcome: Outcome = { state: "due", value: undefined };
    current = outcome;
    try {
      return replacement.apply(this, args);
    } catch (error) {
      if (outcome.state !== "threw" || !Object.is(error, outcome.value)) reportFault(error);
    } finally {
      current = outer;
    }
    if (outcome.state === "threw") throw outcome.value;
    return outcome.state === "returned" ? outcome.value : original.apply(this, args);
  } as F;
}

/** `guarded` for a single call: `observe` must run the `work` that it is given. */
export function guardedCall<T>(work: () => T, observe: (work: () => T) => T): T {
  return guarded(work, (tracked) => () => observe(tracked))();
}
