import { Anchor } from "./anchor.js";
import { Escapes } from "./blame.js";
import type { BotState } from "./bot-state.js";
import { channels } from "./channels.js";
import { hasAsyncContext, runInFrame } from "./context.js";
import type { SpanEvent, UpdateOutcome, UpdatesMethod } from "./events.js";
import type { Progress } from "./in-flight.js";
import { cleanName } from "./names.js";
import { endApart } from "./observe.js";
import type { RecentIds } from "./recent-ids.js";
import type { Source } from "./records.js";
import { draft, type Span, trace } from "./span.js";
import { type Course, HandlerRun, MiddlewareRun, type NamedStep, type Next } from "./steps.js";
import { factsOf, type UpdateFacts } from "./update-facts.js";

/** One update in progress. */
export interface UpdateScope {
  /** Runs a handler. Its name must come from the bot's code, never from the update. */
  handler<T>(name: string, work: () => T): T;
  /** Runs a middleware. `work` must call the `next` that it is given, not the original. */
  middleware<T, N extends Next>(name: string, next: N, work: (next: N) => T): T;
  /** Says that the update fell through the whole chain. Unless a handler ran, it is `unhandled`. */
  passedThrough(): void;
  /** Ends the update now, for an error that the framework catches itself or raises from outside. */
  fail(error: unknown, outcome?: "error" | "timeout"): void;
  /** Publishes a warning about this update's bot, once for each code and message. */
  warn(code: string, message: string): void;
}

export interface Arrival {
  readonly update: unknown;
  readonly context: unknown;
  readonly via: UpdatesMethod;
  readonly poll: SpanEvent | undefined;
}

/** Whether anyone hears what following an update's steps can tell. */
export function stepsAreHeard(): boolean {
  const { update, handler, middleware, warning } = channels;
  return (
    update.hasSubscribers || handler.hasSubscribers || middleware.hasSubscribers || warning.hasSubscribers
  );
}

export class ActiveUpdate implements UpdateScope {
  readonly #course: Course;
  readonly #span: Span<"update"> | undefined;
  #passedThrough = false;

  constructor(state: BotState, arrival: Arrival, recentIds: RecentIds) {
    const facts = factsOf(arrival.update);
    const span = draft("update", state, arrival.poll);
    if (span) describe(span, arrival, facts, recentIds);
    const watched = span !== undefined || stepsAreHeard();
    const progress: Progress = {
      source: state,
      facts,
      startedAt: span?.startedAt ?? performance.now(),
      framed: hasAsyncContext(),
      handler: undefined,
      step: undefined,
      ended: false,
      index: -1,
    };
    this.#span = span;
    this.#course = {
      state,
      progress,
      anchor: new Anchor(facts.updateId, span?.event, watched),
      event: span?.event,
      context: arrival.context,
      watched,
      escapes: new Escapes(),
      haltedBy: undefined,
    };
  }

  /** The bot that it belongs to. */
  get source(): Source {
    return this.#course.state;
  }

  get anchor(): Anchor {
    return this.#course.anchor;
  }

  run<T>(work: (update: ActiveUpdate) => T): T {
    const { state, progress } = this.#course;
    state.inFlight.add(progress);
    return trace(this.#span, { work: this.#work.bind(this, work), settled: this.#settled.bind(this) }) as T;
  }

  handler<T>(name: string, work: () => T): T {
    return this.handlerByCleanName(cleanName(name), work);
  }

  handlerByCleanName<T>(name: string, work: () => T): T {
    return this.runHandler({ name, run: () => work() }, undefined, NO_CONTEXT, noNext) as T;
  }

  middleware<T, N extends Next>(name: string, next: N, work: (next: N) => T): T {
    const step: NamedStep = { name: cleanName(name), run: (_, watched) => work(watched as N) };
    return this.runMiddleware(step, undefined, NO_CONTEXT, next) as T;
  }

  /** `handler` for adapters, which describe a step once, at registration. */
  runHandler(step: NamedStep, self: unknown, context: object, next: Next): unknown {
    const course = this.#course;
    course.progress.handler = step.name;
    return this.#enter(step)
      ? new HandlerRun(course, step, self, context, next).start()
      : step.run.call(self, context, next);
  }

  /** `middleware` for adapters. */
  runMiddleware(step: NamedStep, self: unknown, context: object, next: Next): unknown {
    return this.#enter(step)
      ? new MiddlewareRun(this.#course, step, self, context, next).start()
      : step.run.call(self, context, next);
  }

  passedThrough(): void {
    this.#passedThrough = true;
  }

  fail(error: unknown, outcome: "error" | "timeout" = "error"): void {
    endApart(() => {
      if (this.#end(outcome)) this.#span?.fail(error, this.#course.escapes.blame(error, 0));
    });
  }

  warn(code: string, message: string): void {
    this.#course.state.warn(code, message);
  }

  #work(work: (update: ActiveUpdate) => unknown): unknown {
    if (!hasAsyncContext()) return work(this);
    const { progress, anchor, event } = this.#course;
    return runInFrame({ progress, anchor, event, handler: undefined }, work.bind(undefined, this));
  }

  #settled(failed: boolean, value: unknown): void {
    if (failed) this.fail(value);
    else if (this.#end(this.#outcome())) this.#span?.finish();
  }

  /** Notes that `step` has control. False if nobody follows it, and it can run bare. */
  #enter(step: NamedStep): boolean {
    const course = this.#course;
    course.progress.step = step.name;
    return course.watched || hasAsyncContext();
  }

  #outcome(): UpdateOutcome {
    const { progress, haltedBy } = this.#course;
    if (progress.handler !== undefined) return "handled";
    if (this.#passedThrough) return "unhandled";
    // An update that stopped in code that we cannot see was most likely handled there.
    return haltedBy === undefined ? "handled" : "halted";
  }

  /** False if the update had already ended. */
  #end(outcome: UpdateOutcome): boolean {
    const { state, progress, anchor, haltedBy } = this.#course;
    if (progress.ended) return false;
    progress.ended = true;
    state.inFlight.remove(progress);
    // After a failure, the bot's error handler may still reply, from outside the update's context.
    if (outcome !== "error" && outcome !== "timeout") anchor.release();
    const event = this.#span?.event;
    if (event) {
      if (progress.handler !== undefined) event.handler = progress.handler;
      event.halted = outcome === "halted";
      if (event.halted) event.haltedBy = haltedBy;
      event.outcome = outcome;
    }
    return true;
  }
}

// For steps that are given as plain work, and take neither.
const NO_CONTEXT = {};
const noNext = (): void => {};

function describe(span: Span<"update">, arrival: Arrival, facts: UpdateFacts, recentIds: RecentIds): void {
  const { event } = span;
  if (facts.updateId !== undefined) event.updateId = facts.updateId;
  event.type = facts.type;
  event.via = arrival.via;
  if (facts.chatId !== undefined) event.chatId = facts.chatId;
  if (facts.chatType !== undefined) event.chatType = facts.chatType;
  if (facts.userId !== undefined) event.userId = facts.userId;
  // Telegram's clock may be ahead of ours.
  if (facts.date !== undefined) event.lag = Math.max(0, event.time - facts.date * 1000);
  event.duplicate = facts.updateId !== undefined && recentIds.repeats(facts.updateId);
  span.update = arrival.update;
  span.context = arrival.context;
}
