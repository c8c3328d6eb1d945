import { isThenable } from "../../util/values.js";
import { reportOwnFault } from "./subscriber-errors.js";

/** Told once how some work ended, with its result or what it threw. */
export type Settled = (failed: boolean, value: unknown) => void;

/** What `runTask` needs of a span. */
interface Enclosing {
  run<T>(work: () => T, settled: Settled): T;
}

/**
 * Runs `work`, inside `span` if there is one, and tells `settled` how it ended. A value or a throw stays
 * synchronous. A promise is replaced by one chained to it, so that a rejection which nobody handles is
 * still unhandled, once. Whatever `settled` throws stays away from the bot.
 */
export function runTask<T>(work: () => T, settled: Settled, span?: Enclosing): T {
  if (span) return span.run(work, settled);
  let result: T;
  try {
    result = work();
  } catch (error) {
    tell(settled, true, error);
    throw error;
  }
  if (!isThenable(result)) {
    tell(settled, false, result);
    return result;
  }
  return Promise.resolve(result).then(
    (value) => {
      tell(settled, false, value);
      return value;
    },
    (error: unknown) => {
      tell(settled, true, error);
      throw error;
    },
  ) as T;
}

/** Ends a span apart from its work, with the guard that `runTask` puts round `settled`. */
export function endSafely(end: () => void): void {
  tell(end, false, undefined);
}

function tell(settled: Settled, failed: boolean, value: unknown): void {
  try {
    settled(failed, value);
  } catch (error) {
    reportOwnFault(error);
  }
}
