import type { UpdateRef } from "../bot/update-ref.js";
import { channels } from "../events/channels.js";
import { nextEventId } from "../events/records.js";
import { type Beginning, createSpan, isSuccessHeard, type Span } from "../events/span.js";
import type { SpanEvent } from "../events/types.js";
import type { UpdateContext } from "./context.js";
import type { NamedStep, StepState } from "./step-state.js";
import type { UpdateState } from "./update-state.js";

type Made = Span<"handler" | "middleware">;

/**
 * The span of one call of a step. Where only failures are heard, it is not made until the step fails, or
 * another event needs it as its parent.
 */
export class StepSpan {
  readonly startedAt: number;
  made: Made | undefined;
  #waiting: (Beginning & { readonly update: UpdateState; readonly step: NamedStep }) | undefined;
  #endedAt: number | undefined;
  #ownTime = 0;
  /** Whether a handler has passed the update on, or a middleware has halted it. */
  #diverted = false;

  constructor(update: UpdateState, step: NamedStep) {
    const { watched } = update.ref.inFlight;
    this.made = watched && isSuccessHeard(step.kind) ? make(update, step) : undefined;
    this.startedAt = this.made?.startedAt ?? performance.now();
    if (watched && !this.made && channels[step.kind].error.hasSubscribers)
      this.#waiting = { id: nextEventId(), startedAt: this.startedAt, update, step };
  }

  need(): Made | undefined {
    const waiting = this.#waiting;
    if (waiting === undefined) return this.made;
    this.#waiting = undefined;
    this.made = make(waiting.update, waiting.step, waiting);
    // Work that the step has left behind finds it ended. Nobody was there to hear that end.
    if (this.made && this.#endedAt !== undefined) {
      this.made.event.duration = this.#endedAt - this.startedAt;
      this.#describe(this.made);
    }
    return this.made;
  }

  /** Notes how the step has ended, and gives the span to end, if there is one. */
  close(failed: boolean, now: number, ownTime: number, diverted: boolean): Made | undefined {
    const span = failed ? this.need() : this.made;
    this.#endedAt = now;
    this.#ownTime = ownTime;
    this.#diverted = diverted;
    if (span) this.#describe(span);
    return span;
  }

  #describe(span: Made): void {
    if (span.span === "handler") (span as Span<"handler">).event.passed = this.#diverted;
    else (span as Span<"middleware">).event.halted = this.#diverted;
    span.event.selfDuration = this.#ownTime;
  }
}

/** Where a step's own code stands. */
export class StepContext implements UpdateContext {
  readonly ref: UpdateRef;
  readonly step: StepState;
  readonly #span: StepSpan;
  readonly #ofUpdate: SpanEvent | undefined;

  constructor(update: UpdateState, step: StepState, span: StepSpan) {
    this.ref = update.ref;
    this.step = step;
    this.#span = span;
    this.#ofUpdate = update.event;
  }

  get event(): SpanEvent | undefined {
    return this.#span.need()?.event ?? this.#ofUpdate;
  }
}

function make(update: UpdateState, { kind, name, site }: NamedStep, earlier?: Beginning): Made | undefined {
  const span = createSpan(kind, update.bot, update.event, earlier);
  if (span === undefined) return undefined;
  const { updateId } = update.ref.inFlight.facts;
  if (updateId !== undefined) span.event.updateId = updateId;
  if (kind === "handler") (span as Span<"handler">).event.handler = name;
  else (span as Span<"middleware">).event.middleware = name;
  span.context = update.context;
  span.site = site;
  return span;
}
