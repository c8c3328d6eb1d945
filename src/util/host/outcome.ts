import { types } from "node:util";
import { shared } from "../shared.js";
import { captureContext } from "./async-context.js";
import {
  areAllCounted,
  hasPromiseHooks,
  holdHooks,
  recording,
  stateOfPromise,
  type Takers,
  takersOf,
  uncounted,
} from "./promise-watch.js";
import { nextTurn } from "./timers.js";

// To learn how the bot's promise ends we must handle its rejection, and so must raise it again, but only
// if nobody else handles it: `const sent = send(); sent.catch(log); return sent` must not end the process.

/** Told once how some work ended, with its result or what it threw. */
export type Settled = (failed: boolean, value: unknown) => void;

/** What a function of the bot's returned. */
export interface Outcome<T = unknown> {
  readonly value: T;
  /** Absent unless `value` is a promise that can be followed without a trace. */
  readonly watch: Watch | undefined;
}

/** Nobody else can have the promise of such a function, so one that is chained to it is as good. */
export function isAsyncFunction(fn: unknown): boolean {
  return types.isAsyncFunction(fn) && !types.isGeneratorFunction(fn);
}

/** A native promise of any realm, and of no subclass. The `then` of anything else may start work. */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  if (!types.isPromise(value) || Object.hasOwn(value, "then")) return false;
  const prototype: object | null = Object.getPrototypeOf(value);
  const base: object | null = prototype && Object.getPrototypeOf(prototype);
  return base !== null && Object.getPrototypeOf(base) === null;
}

/** Calls `call`. A rejection of its promise stays exactly as handled or unhandled as it was. */
export function outcomeOf<T>(call: () => T): Outcome<T> {
  const release = holdHooks();
  try {
    const value = recording(call);
    return { value, watch: watchOf(value) };
  } finally {
    release();
  }
}

/** Several functions may return one promise, which is still one rejection. */
const watches = shared("promiseWatches", () => new WeakMap<object, Watch>());

export function watchOf(value: unknown): Watch | undefined {
  if (!isPlainPromise(value) || !hasPromiseHooks()) return undefined;
  const known = watches.get(value);
  if (known && !known.gaveUp) return known;
  const watch = new Watch(value);
  watches.set(value, watch);
  return watch;
}

/** Follows one promise. It holds the hooks until the promise is sure to have a taker, or has settled. */
export class Watch {
  gaveUp = false;
  /** Whether the promise was made before the call, and so may have takers that we never saw. */
  readonly isOlder: boolean;
  readonly #promise: Promise<unknown>;
  #release: (() => void) | undefined = holdHooks();
  readonly #takers: Takers;
  /** Those who wait to follow an older promise, for as long as a `then` of ours could hide its rejection. */
  #waiting: (() => void)[] | undefined;
  /** Rejected in the place of the promise, for as long as that has no taker. */
  #standIn: Promise<never> | undefined;

  constructor(promise: Promise<unknown>) {
    this.#promise = promise;
    this.#takers = takersOf(promise);
    this.#takers.onChange = () => this.#review();
    this.isOlder = !areAllCounted(this.#takers);
    if (this.isOlder) {
      this.#waiting = [];
      this.#review();
    } else {
      this.onEnd((failed, error) => (failed ? this.#raise(error) : this.#stop()));
    }
  }

  /** `settled` must not throw. It is given the promise itself as the result if its rejection could not be read. */
  onEnd(settled: Settled): void {
    if (this.#waiting) {
      const asCaller = captureContext();
      this.#waiting.push(() => asCaller(() => this.onEnd(settled)));
    } else if (this.gaveUp) {
      settled(false, this.#promise);
    } else {
      uncounted(() =>
        this.#promise.then(
          (value) => settled(false, value),
          (error: unknown) => settled(true, error),
        ),
      );
    }
  }

  #review(): void {
    const takers = this.#takers;
    const state = this.#waiting && stateOfPromise(this.#promise);
    if (state === "pending") return;
    if (state) takers.settled = true;
    if (takers.takenAtOnce || (takers.settled && takers.count > 0) || state === "fulfilled") {
      this.#standIn?.catch(() => {});
      this.#stop();
    } else if (state === "rejected") {
      this.#stopAfterThisTurn();
    }
  }

  #raise(error: unknown): void {
    this.#review();
    if (this.#release === undefined) return;
    this.#standIn = Promise.reject(error);
    this.#stopAfterThisTurn();
  }

  /** Node waits that long for a taker before it calls a rejection unhandled. */
  #stopAfterThisTurn(): void {
    void nextTurn().then(() => {
      this.gaveUp = this.#waiting !== undefined;
      this.#stop();
    });
  }

  #stop(): void {
    const waiting = this.#waiting ?? [];
    this.#waiting = undefined;
    this.#takers.onChange = undefined;
    this.#release?.();
    this.#release = undefined;
    for (const follow of waiting) follow();
  }
}
