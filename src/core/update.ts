import { Anchor } from "./anchor.js";
import { blameFirst, PASSING, unwrapped } from "./blame.js";
import type { BotState } from "./bot-state.js";
import { channels } from "./channels.js";
import { hasAsyncContext, runInFrame } from "./context.js";
import type { SpanEvent, UpdateOutcome, UpdatesMethod } from "./events.js";
import type { Progress } from "./in-flight.js";
import { cleanName } from "./names.js";
import { NextWatch } from "./next-watch.js";
import type { RecentIds } from "./recent-ids.js";
import type { Source } from "./records.js";
import { type Blame, type Draft, draft, endApart, fail, finish, trace } from "./span.js";
import { factsOf } from "./update-facts.js";

/** A middleware's `next`. Its arguments are passed through. */
export type Next = (...args: never[]) => unknown;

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
  readonly anchor: Anchor;
  readonly #state: BotState;
  readonly #context: unknown;
  readonly #progress: Progress;
  readonly #event: Draft<"update"> | undefined;
  /** False when nobody hears anything of this update, and its steps can run bare. */
  readonly #watched: boolean;
  /** What has escaped from its steps, in order. */
  #escaped: unknown[] | undefined;
  #haltedBy: string | undefined;
  #passedThrough = false;

  constructor(state: BotState, arrival: Arrival, recentIds: RecentIds) {
    const facts = factsOf(arrival.update);
    const event = draft("update", state, arrival.poll);
    const framed = hasAsyncContext();
    const startedAt = event?.startedAt ?? performance.now();
    this.#state = state;
    this.#context = arrival.context;
    this.#event = event;
    this.#progress = {
      source: state,
      facts,
      startedAt,
      framed,
      handler: undefined,
      step: undefined,
      ended: false,
      index: -1,
    };
    this.#watched = event !== undefined || stepsAreHeard();
    this.anchor = new Anchor(facts.updateId, event, this.#watched);
    if (event === undefined) return;

    if (facts.updateId !== undefined) event.updateId = facts.updateId;
    event.type = facts.type;
    event.via = arrival.via;
    if (facts.chatId !== undefined) event.chatId = facts.chatId;
    if (facts.chatType !== undefined) event.chatType = facts.chatType;
    if (facts.userId !== undefined) event.userId = facts.userId;
    // Telegram's clock may be ahead of ours.
    if (facts.date !== undefined) event.lag = Math.max(0, event.time - facts.date * 1000);
    event.duplicate = facts.updateId !== undefined && recentIds.repeats(facts.updateId);
    event.update = arrival.update;
    event.context = arrival.context;
  }

  /** The bot that it belongs to. */
  get source(): Source {
    return this.#state;
  }

  run<T>(work: () => T): T {
    this.#state.inFlight.add(this.#progress);
    return trace(this.#event, this.#framed(this.#event, undefined, work), (failed, value) => {
      if (failed) this.fail(value);
      else if (this.#end(this.#outcome()) && this.#event) finish(this.#event);
    });
  }

  handler<T>(name: string, work: () => T): T {
    return this.runHandler(cleanName(name), work);
  }

  middleware<T, N extends Next>(name: string, next: N, work: (next: N) => T): T {
    return this.runMiddleware(cleanName(name), next, work, false);
  }

  /** Notes a step that nobody follows, which the caller may then run bare. False if it must be run through us. */
  skips(name: string, isHandler: boolean): boolean {
    if (this.#watched || hasAsyncContext()) return false;
    this.#progress.step = name;
    if (isHandler) this.#progress.handler = name;
    return true;
  }

  /** `handler` for adapters, which clean a name once, at registration. */
  runHandler<T>(name: string, work: () => T): T {
    this.#progress.handler = name;
    this.#progress.step = name;
    if (!this.#watched) return this.#framed(undefined, name, work)();

    const event = this.#draftStep("handler");
    if (event) event.handler = name;
    const escapedBefore = this.#escaped?.length ?? 0;
    return trace(event, this.#framed(event, name, work), (failed, value) => {
      const blame = failed && this.#blame(value, escapedBefore);
      if (event && blame) fail(event, value, blame);
      else if (event) finish(event);
    });
  }

  /**
   * `middleware` for adapters. A `container` holds handlers that we cannot see, so an update that
   * ends in one was handled, not halted.
   */
  runMiddleware<T, N extends Next>(name: string, next: N, work: (next: N) => T, container: boolean): T {
    this.#progress.step = name;
    if (!this.#watched) return this.#framed(undefined, undefined, () => work(next))();

    const event = this.#draftStep("middleware");
    if (event) event.middleware = name;
    const escapedBefore = this.#escaped?.length ?? 0;
    // A container only passes on what its members do, and they answer for their own mistakes.
    const watch = new NextWatch(name, this.#progress, container ? undefined : this.#state);
    const framed = this.#framed(event, undefined, () => work(watch.wrap(next)));
    return trace(event, framed, (failed, value) => {
      const now = performance.now();
      const downstream = watch.end(now, failed);
      const halted = !failed && !watch.called;
      if (halted && !container) this.#haltedBy = name;
      const blame = failed && (watch.rejectedWith(value) ? PASSING : this.#blame(value, escapedBefore));
      if (event === undefined) return;
      event.halted = halted;
      event.selfDuration = Math.max(0, now - event.startedAt - downstream);
      if (blame) fail(event, value, blame, now);
      else finish(event, now);
    });
  }

  passedThrough(): void {
    this.#passedThrough = true;
  }

  fail(error: unknown, outcome: "error" | "timeout" = "error"): void {
    endApart(() => {
      if (this.#end(outcome) && this.#event) fail(this.#event, error, this.#blame(error, 0));
    });
  }

  warn(code: string, message: string): void {
    this.#state.warn(code, message);
  }

  #draftStep<S extends "handler" | "middleware">(span: S): Draft<S> | undefined {
    const event = draft<"handler" | "middleware">(span, this.#state, this.#event);
    if (event === undefined) return undefined;
    const { updateId } = this.#progress.facts;
    if (updateId !== undefined) event.updateId = updateId;
    event.context = this.#context;
    return event as Draft<S>;
  }

  #framed<T>(event: SpanEvent | undefined, handler: string | undefined, work: () => T): () => T {
    if (!hasAsyncContext()) return work;
    const frame = { progress: this.#progress, anchor: this.anchor, event: event ?? this.#event, handler };
    return () => runInFrame(frame, work);
  }

  /** An error that escaped from another step since this one began is only passing through. */
  #blame(thrown: unknown, escapedBefore: number): Blame {
    const error = unwrapped(thrown);
    this.#escaped ??= [];
    if (this.#escaped.includes(error, escapedBefore)) return PASSING;
    this.#escaped.push(error);
    return blameFirst(error);
  }

  #outcome(): UpdateOutcome {
    if (this.#progress.handler !== undefined) return "handled";
    if (this.#passedThrough) return "unhandled";
    // An update that stopped in code that we cannot see was most likely handled there.
    return this.#haltedBy === undefined ? "handled" : "halted";
  }

  /** False if the update had already ended. */
  #end(outcome: UpdateOutcome): boolean {
    const progress = this.#progress;
    if (progress.ended) return false;
    progress.ended = true;
    this.#state.inFlight.remove(progress);
    // After a failure, the bot's error handler may still reply, from outside the update's context.
    if (outcome !== "error" && outcome !== "timeout") this.anchor.release();
    const event = this.#event;
    if (event) {
      if (progress.handler !== undefined) event.handler = progress.handler;
      event.halted = outcome === "halted";
      if (event.halted) event.haltedBy = this.#haltedBy;
      event.outcome = outcome;
    }
    return true;
  }
}
