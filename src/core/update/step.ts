import type { Next } from "../bot/update-scope.js";
import { hasAsyncContext } from "../events/async-storage.js";
import { PASSING } from "../events/blame.js";
import type { Thrown } from "../events/publish.js";
import { createSpan, type Span } from "../events/span.js";
import { runTask } from "../events/task.js";
import { runInContext } from "./context.js";
import type { UpdateState } from "./update-state.js";

/** A handler or middleware of the bot's. */
export interface NamedStep {
  readonly kind: "handler" | "middleware";
  /** It must be clean already. */
  readonly name: string;
  /** A middleware that holds handlers which we cannot see, so an update that ends in it was handled. */
  readonly container?: boolean;
}

/** For a step that has no `next`. */
export const noNext: Next = () => {};

/** Runs one call of a step as its span. `work` must call the `next` that it is given. */
export function runStep<T>(update: UpdateState, step: NamedStep, next: Next, work: (next: Next) => T): T {
  const { inFlight, watched } = update.ref;
  inFlight.step = step.name;
  if (step.kind === "handler") inFlight.handler = step.name;
  return watched || hasAsyncContext() ? new StepRun(update, step, next).run(work) : work(next);
}

/** One call of a step, and what it does with its `next`. */
class StepRun {
  readonly #update: UpdateState;
  readonly #step: NamedStep;
  readonly #next: Next;
  readonly #span: Span<"handler" | "middleware"> | undefined;
  readonly #errorsBefore: number;
  #calledNext = false;
  #ended = false;
  /** Calls of `next` that have not settled. */
  #pending = 0;
  #pendingSince = 0;
  /** Milliseconds spent waiting for `next`. */
  #downstream = 0;
  #rejection: Thrown | undefined;

  constructor(update: UpdateState, step: NamedStep, next: Next) {
    this.#update = update;
    this.#step = step;
    this.#next = next;
    this.#span = update.ref.watched ? spanFor(update, step) : undefined;
    this.#errorsBefore = update.errors.count;
  }

  run<T>(work: (next: Next) => T): T {
    const { kind, name } = this.#step;
    const { ref, event } = this.#update;
    const context = {
      ref,
      event: this.#span?.event ?? event,
      handler: kind === "handler" ? name : undefined,
    };
    const next: Next = kind === "handler" ? this.#next : (...args) => this.#callNext(args);
    return runTask(
      () => runInContext(context, () => work(next)),
      (failed, value) => this.#settled(failed, value),
      this.#span,
    );
  }

  #callNext(args: never[]): unknown {
    if (this.#ended) this.#warnNotAwaited();
    // A framework refuses a second call, and that is the caller's own mistake.
    const first = !this.#calledNext;
    this.#calledNext = true;
    if (this.#pending++ === 0) this.#pendingSince = performance.now();
    const next = this.#next;
    return runTask(
      () => next(...args),
      (failed, value) => {
        if (--this.#pending === 0) this.#downstream += performance.now() - this.#pendingSince;
        if (failed && first) this.#rejection = { error: value };
        if (!this.#ended) this.#update.ref.inFlight.step = this.#step.name;
      },
    );
  }

  #settled(failed: boolean, value: unknown): void {
    const now = performance.now();
    const { kind, name, container } = this.#step;
    this.#ended = true;
    if (this.#pending > 0) {
      this.#downstream += now - this.#pendingSince;
      if (!failed) this.#warnNotAwaited();
    }
    const halted = kind === "middleware" && !failed && !this.#calledNext;
    if (halted && !container) this.#update.haltedBy = name;
    const fromDownstream = this.#rejection !== undefined && Object.is(this.#rejection.error, value);
    const blame = failed && (fromDownstream ? PASSING : this.#update.errors.blame(value, this.#errorsBefore));

    const span = this.#span;
    if (span === undefined) return;
    if (kind === "middleware") {
      const { event } = span as Span<"middleware">;
      event.halted = halted;
      event.selfDuration = Math.max(0, now - span.startedAt - this.#downstream);
    }
    if (blame) span.fail(value, blame, now);
    else span.finish(now);
  }

  #warnNotAwaited(): void {
    // A container only passes on what its members do, and they answer for their own mistakes.
    if (this.#step.container || !this.#update.ref.watched) return;
    this.#update.bot.warn(
      "next_not_awaited",
      `The middleware "${this.#step.name}" ended before the rest of the chain did, so errors further down ` +
        "bypass the bot's error handler. Write `await next()` or `return next()`.",
    );
  }
}

function spanFor(update: UpdateState, { kind, name }: NamedStep): Span<"handler" | "middleware"> | undefined {
  const span = createSpan(kind, update.bot, update.event);
  if (span === undefined) return undefined;
  const { updateId } = update.ref.inFlight.facts;
  if (updateId !== undefined) span.event.updateId = updateId;
  if (kind === "handler") (span as Span<"handler">).event.handler = name;
  else (span as Span<"middleware">).event.middleware = name;
  span.context = update.context;
  return span;
}
