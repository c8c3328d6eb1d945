// Imported by name, so that a test's fake timers do not stop ours.
import { clearTimeout, setTimeout } from "node:timers";
import { isDeepStrictEqual } from "node:util";
import { describeValue } from "../options/check.js";
import { isObject } from "../util/values.js";

/** Under the 5 s after which most runners end a test, so that our explanation comes first. */
export const DEFAULT_TIMEOUT = 4000;

export interface WaitOptions {
  /** Milliseconds before the wait fails. Default 4,000. */
  timeout?: number | undefined;
}

/** Fields that must be equal, or a test. */
export type Match<T> = Partial<T> | ((value: T) => unknown);

export function toPredicate<T>(caller: string, match: Match<T> = {}): (value: T) => unknown {
  if (typeof match === "function") return match;
  if (!isObject(match)) {
    throw new TypeError(
      `${caller}: match by an object of fields or a function, not ${describeValue(match)}.`,
    );
  }
  const fields = Object.entries(match);
  return (value) => fields.every(([key, wanted]) => isDeepStrictEqual(value[key as keyof T], wanted));
}

/** Conditions that are checked again whenever something has changed. */
export class Waits {
  readonly #checks = new Set<() => void>();

  notify(): void {
    for (const check of [...this.#checks]) check();
  }

  /**
   * Resolves to the first result of `probe` that is not undefined. It rejects with what `probe`
   * throws, or after `timeout` with the words of `explain`.
   */
  until<T>(probe: () => T | undefined, timeout: number, explain: () => string): Promise<T> {
    return new Promise((resolve, reject) => {
      const settle = (how: () => void): void => {
        this.#checks.delete(check);
        clearTimeout(timer);
        how();
      };
      const check = (): void => {
        try {
          const found = probe();
          if (found !== undefined) settle(() => resolve(found));
        } catch (error) {
          settle(() => reject(error));
        }
      };
      // Made now, while the stack still leads to the line of the test that waits.
      const timedOut = new Error();
      const timer = setTimeout(() => settle(() => reject(withMessage(timedOut, explain()))), timeout);
      this.#checks.add(check);
      check();
    });
  }
}

function withMessage(error: Error, message: string): Error {
  const stack = error.stack?.replace(/^Error.*/, () => `Error: ${message}`);
  return Object.assign(error, { message, stack });
}
