import { reportOwnFault } from "./subscriber-errors.js";
import { isThenable } from "./values.js";

// The core runs an update through methods and bound functions, not new closures. V8 drops a closure's
// optimised code at any full collection that finds none alive, as between updates, and compiles it again.

/** Told once how some work ended, with its result or what it threw. */
export type Settled = (failed: boolean, value: unknown) => void;

/** Some work, and what follows its end. */
export interface Task<T> {
  work(): T;
  settled: Settled;
}

/**
 * Runs a task. A value or a throw stays synchronous. A promise is replaced by one chained to it, so
 * that a rejection which nobody handles is still unhandled, once.
 */
export function perform<T>(task: Task<T>): T {
  let result: T;
  try {
    result = task.work();
  } catch (error) {
    tell(task, true, error);
    throw error;
  }
  if (!(result instanceof Promise || isThenable(result))) {
    tell(task, false, result);
    return result;
  }
  return Promise.resolve(result).then(fulfilled.bind(task), rejected.bind(task)) as T;
}

function fulfilled(this: Task<unknown>, value: unknown): unknown {
  tell(this, false, value);
  return value;
}

function rejected(this: Task<unknown>, error: unknown): never {
  tell(this, true, error);
  throw error;
}

/** Runs `work` and tells `settled` how it ended, as `perform` does. */
export function observe<T>(work: () => T, settled: Settled): T {
  return perform({ work, settled });
}

/** Ends a span apart from its work, with the guard that `perform` puts round `settled`. */
export function endApart(end: () => void): void {
  tell({ settled: end }, false, undefined);
}

function tell(task: { settled: Settled }, failed: boolean, value: unknown): void {
  try {
    task.settled(failed, value);
  } catch (error) {
    reportOwnFault(error);
  }
}
