import { isThenable } from "../../util/values.js";
import { reportOwnFault } from "./subscriber-errors.js";

/** Told once how some work ended, with its result or what it threw. */
export type Settled = (failed: boolean, value: unknown) => void;

/** Some work, and who is told of its end. What runs for each step is an object, since closures are dear there. */
export interface Task<T> {
  work(): T;
  settled(failed: boolean, value: unknown): void;
}

/** What `perform` needs of a span. */
interface Enclosing {
  run<T>(task: Task<T>): T;
}

/**
 * Runs a task, inside `span` if there is one, and tells it how it ended. A value or a throw stays
 * synchronous. A promise is replaced by one chained to it, so that a rejection which nobody handles is
 * still unhandled, once. Whatever `settled` throws stays away from the bot.
 */
export function perform<T>(task: Task<T>, span?: Enclosing): T {
  if (span) return span.run(task);
  let result: T;
  try {
    result = task.work();
  } catch (error) {
    tell(task, true, error);
    throw error;
  }
  if (!isThenable(result)) {
    tell(task, false, result);
    return result;
  }
  return Promise.resolve(result).then(
    (value) => {
      tell(task, false, value);
      return value;
    },
    (error: unknown) => {
      tell(task, true, error);
      throw error;
    },
  ) as T;
}

/** `perform` for a task that is two functions. `work` may be a user's, so it is not called as a method. */
export function runTask<T>(work: () => T, settled: Settled, span?: Enclosing): T {
  return perform({ work: () => work(), settled }, span);
}

/** Ends a span apart from its work, with the guard that `perform` puts round `settled`. */
export function endSafely(end: () => void): void {
  tell({ settled: end }, false, undefined);
}

function tell(task: Pick<Task<unknown>, "settled">, failed: boolean, value: unknown): void {
  try {
    task.settled(failed, value);
  } catch (error) {
    reportOwnFault(error);
  }
}
