import type { Anchor } from "./anchor.js";
import { type Escapes, PASSING } from "./blame.js";
import type { BotState } from "./bot-state.js";
import { hasAsyncContext, runInFrame } from "./context.js";
import type { SpanEvent } from "./events.js";
import type { Progress } from "./in-flight.js";
import { perform, type Task } from "./observe.js";
import type { Thrown } from "./publish.js";
import { draft, type Span, trace } from "./span.js";

/** A middleware's `next`. Its arguments are passed through. */
export type Next = (...args: never[]) => unknown;

export type Step = (this: unknown, context: object, next: Next) => unknown;

/** A handler or middleware of the bot's. */
export interface NamedStep {
  /** It must be clean already. */
  readonly name: string;
  readonly run: Step;
  /** A middleware that holds handlers which we cannot see, so an update that ends in it was handled. */
  readonly container?: boolean;
}

/** What the steps of one update share. */
export interface Course {
  readonly state: BotState;
  readonly progress: Progress;
  readonly anchor: Anchor;
  /** The update's. */
  readonly event: SpanEvent | undefined;
  readonly context: unknown;
  /** False when nobody heard anything of this update as it began. Its steps then have no events. */
  readonly watched: boolean;
  readonly escapes: Escapes;
  haltedBy: string | undefined;
}

/** One call of a handler. */
export class HandlerRun implements Task<unknown> {
  readonly #course: Course;
  readonly #step: NamedStep;
  readonly #self: unknown;
  readonly #context: object;
  readonly #next: Next;
  readonly #span: Span<"handler"> | undefined;
  readonly #escapedBefore: number;

  constructor(course: Course, step: NamedStep, self: unknown, context: object, next: Next) {
    this.#course = course;
    this.#step = step;
    this.#self = self;
    this.#context = context;
    this.#next = next;
    this.#span = draftStep("handler", course);
    this.#escapedBefore = course.escapes.count;
  }

  start(): unknown {
    if (this.#span) this.#span.event.handler = this.#step.name;
    return trace(this.#span, this);
  }

  work(): unknown {
    const { name, run } = this.#step;
    return hasAsyncContext()
      ? inFrame(this.#course, this.#span, name, run.bind(this.#self, this.#context, this.#next))
      : run.call(this.#self, this.#context, this.#next);
  }

  settled(failed: boolean, value: unknown): void {
    const blame = failed && this.#course.escapes.blame(value, this.#escapedBefore);
    if (blame) this.#span?.fail(value, blame);
    else this.#span?.finish();
  }
}

/** One call of a middleware, and what it does with its `next`. */
export class MiddlewareRun implements Task<unknown> {
  readonly #course: Course;
  readonly #step: NamedStep;
  readonly #self: unknown;
  readonly #context: object;
  readonly #next: Next;
  readonly #span: Span<"middleware"> | undefined;
  readonly #escapedBefore: number;
  #called = false;
  #ended = false;
  #pending = 0;
  #pendingSince = 0;
  #downstream = 0;
  #rejection: Thrown | undefined;

  constructor(course: Course, step: NamedStep, self: unknown, context: object, next: Next) {
    this.#course = course;
    this.#step = step;
    this.#self = self;
    this.#context = context;
    this.#next = next;
    this.#span = draftStep("middleware", course);
    this.#escapedBefore = course.escapes.count;
  }

  start(): unknown {
    if (this.#span) this.#span.event.middleware = this.#step.name;
    return trace(this.#span, this);
  }

  work(): unknown {
    const { run } = this.#step;
    const next = this.#callNext.bind(this);
    return hasAsyncContext()
      ? inFrame(this.#course, this.#span, undefined, run.bind(this.#self, this.#context, next))
      : run.call(this.#self, this.#context, next);
  }

  settled(failed: boolean, value: unknown): void {
    const now = performance.now();
    this.#ended = true;
    if (this.#pending > 0) {
      this.#downstream += now - this.#pendingSince;
      if (!failed) this.#warn();
    }
    const halted = !failed && !this.#called;
    if (halted && !this.#step.container) this.#course.haltedBy = this.#step.name;
    const fromDownstream = this.#rejection !== undefined && Object.is(this.#rejection.error, value);
    const blame =
      failed && (fromDownstream ? PASSING : this.#course.escapes.blame(value, this.#escapedBefore));
    const span = this.#span;
    if (span === undefined) return;
    span.event.halted = halted;
    span.event.selfDuration = Math.max(0, now - span.startedAt - this.#downstream);
    if (blame) span.fail(value, blame, now);
    else span.finish(now);
  }

  #callNext(...args: never[]): unknown {
    if (this.#ended) this.#warn();
    // A framework refuses a second call, and that is the caller's own mistake.
    const first = !this.#called;
    this.#called = true;
    if (this.#pending++ === 0) this.#pendingSince = performance.now();
    return perform({ work: this.#runNext.bind(this, args), settled: this.#nextSettled.bind(this, first) });
  }

  #runNext(args: never[]): unknown {
    const next = this.#next;
    return next(...args);
  }

  #nextSettled(first: boolean, failed: boolean, value: unknown): void {
    if (--this.#pending === 0) this.#downstream += performance.now() - this.#pendingSince;
    if (failed && first) this.#rejection = { error: value };
    if (!this.#ended) this.#course.progress.step = this.#step.name;
  }

  #warn(): void {
    // A container only passes on what its members do, and they answer for their own mistakes.
    if (this.#step.container || !this.#course.watched) return;
    this.#course.state.warn(
      "next_not_awaited",
      `The middleware "${this.#step.name}" ended before the rest of the chain did, so errors further down ` +
        "bypass the bot's error handler. Write `await next()` or `return next()`.",
    );
  }
}

function draftStep<S extends "handler" | "middleware">(name: S, course: Course): Span<S> | undefined {
  const span = course.watched ? draft<"handler" | "middleware">(name, course.state, course.event) : undefined;
  if (span === undefined) return undefined;
  const { updateId } = course.progress.facts;
  if (updateId !== undefined) span.event.updateId = updateId;
  span.context = course.context;
  return span as Span<S>;
}

function inFrame(
  { progress, anchor, event }: Course,
  span: { readonly event: SpanEvent } | undefined,
  handler: string | undefined,
  work: () => unknown,
): unknown {
  return runInFrame({ progress, anchor, event: span?.event ?? event, handler }, work);
}
