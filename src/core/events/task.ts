import { crashHold } from "../../util/host/crash.js";
import { type Outcome, type Settled, watchOf } from "../../util/host/outcome.js";
import { isThenable } from "../../util/values.js";
import { hasMembers, isSealed } from "./keep-value.js";
import { reportOwnFault } from "./subscriber-errors.js";

export type { Settled };

/** Some work, and what to do at its end. It is an object because two closures for each step are slower. */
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
 * synchronous. A thenable is awaited and replaced by a promise chained to it, so that a rejection which nobody
 * handles is still unhandled, once. Where no framework would await it, use `keepValue`. Whatever `settled`
 * throws stays away from the bot.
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
    if (isSealed(result)) tellOutcome(task, result);
    else tell(task, false, result);
    return result;
  }
  // GramIO hands a step's own promise to the caller of `next`.
  const watch = hasMembers(result) ? watchOf(result) : undefined;
  if (watch) {
    tellOutcome(task, { value: result, watch });
    return result;
  }
  return Promise.resolve(result).then(
    (value) => passOn(task, false, value),
    (error: unknown) => passOn(task, true, error),
  ) as T;
}

function passOn(task: Task<unknown>, failed: boolean, value: unknown): unknown {
  // Wait while a crash is held. If the update ended, the bot would confirm it to Telegram.
  const hold = crashHold();
  if (hold) return hold.then(() => passOn(task, failed, value));
  tell(task, failed, value);
  if (failed) throw value;
  return value;
}

/** `perform` for a task that is two functions. `work` may be a user's, so it is not called as a method. */
export function runTask<T>(work: () => T, settled: Settled, span?: Enclosing): T {
  return perform({ work: () => work(), settled }, span);
}

/** Ends a span apart from its work, with the guard that `perform` puts round `settled`. */
export function endSafely(end: () => void): void {
  tell({ settled: end }, false, undefined);
}

function tellOutcome(task: Task<unknown>, { value, watch }: Outcome): void {
  if (watch) watch.onEnd((failed, result) => tell(task, failed, result));
  else tell(task, false, value);
}

function tell(task: Pick<Task<unknown>, "settled">, failed: boolean, value: unknown): void {
  try {
    task.settled(failed, value);
  } catch (error) {
    reportOwnFault(error);
  }
}
