import type { SpanEvent } from "./events.js";
import { perform, type Task } from "./observe.js";
import type { NamedWrapper } from "./records.js";
import { catchRejection, reportSubscriberError } from "./subscriber-errors.js";

/** Performs a task exactly once and passes on its own outcome, whatever the wrappers round it do. */
export class WrappedTask<T> {
  readonly #event: SpanEvent;
  readonly #wrappers: readonly NamedWrapper[];
  readonly #task: Task<T>;
  #reached = -1;
  #threw = false;
  #outcome: unknown;

  constructor(event: SpanEvent, wrappers: readonly NamedWrapper[], task: Task<T>) {
    this.#event = event;
    this.#wrappers = wrappers;
    this.#task = task;
  }

  perform(): T {
    this.#enter(0);
    if (this.#threw) throw this.#outcome;
    return this.#outcome as T;
  }

  #enter(index: number): void {
    if (index <= this.#reached) return;
    this.#reached = index;
    if (index < this.#wrappers.length) {
      this.#runWrapper(index);
      return;
    }
    try {
      this.#outcome = perform(this.#task);
    } catch (error) {
      this.#threw = true;
      this.#outcome = error;
    }
  }

  #runWrapper(index: number): void {
    const event = this.#event;
    const { wrapper, subscriberName } = this.#wrappers[index] as NamedWrapper;
    try {
      const returned = wrapper(this.#enter.bind(this, index + 1));
      if (returned !== undefined) catchRejection(returned, subscriberName, `${event.span}.wrap`, event);
      if (this.#reached === index) throw new Error("A wrapper must call work() before it returns or awaits.");
    } catch (error) {
      reportSubscriberError(subscriberName, `${event.span}.wrap`, event, error);
      this.#enter(index + 1);
    }
  }
}
