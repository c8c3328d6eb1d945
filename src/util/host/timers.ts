import { isThenable } from "../values.js";
import { atGlobalScope } from "./runtime.js";

/** The longest delay that a timer can hold. */
export const MAX_DELAY = 2 ** 31 - 1;

export interface Timer {
  cancel(): void;
}

/**
 * Runs `work` after `delay` ms, unless the process has nothing else to do by then. On a serverless host it
 * may run late or never, so what must be right there compares timestamps too.
 */
export function startTimer(delay: number, work: () => void): Timer {
  if (atGlobalScope()) return { cancel() {} };
  const timer = setTimeout(work, Math.min(Math.max(0, delay), MAX_DELAY));
  // On some hosts a timer is a number.
  timer.unref?.();
  return { cancel: () => clearTimeout(timer) };
}

/** Resolves as `work` does, or to `fallback` after `timeout` ms. The process stays alive for the answer. */
export async function withTimeout<T>(work: Promise<T>, timeout: number, fallback: T): Promise<T> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const expired = new Promise<T>((resolve) => {
    timer = setTimeout(resolve, timeout, fallback);
  });
  try {
    return await Promise.race([work, expired]);
  } finally {
    clearTimeout(timer);
  }
}

/** Whether every result is true, within `timeout` ms if one is given. With nothing to wait for, it starts no timer. */
export function allSent(
  results: readonly (boolean | Promise<boolean>)[],
  timeout?: number,
): Promise<boolean> {
  const all = Promise.all(results).then((sent) => sent.every(Boolean));
  return timeout !== undefined && results.some(isThenable) ? withTimeout(all, timeout, false) : all;
}

/** Resolves after everything that promises have already set going. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** A signal that aborts after `timeout` ms. */
export function timeoutSignal(timeout: number): AbortSignal {
  // A bare `AbortSignal` would make a bundler rename grammY's class of that name, which node-fetch checks.
  return globalThis.AbortSignal.timeout(Math.ceil(timeout));
}
