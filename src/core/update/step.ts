import { limits } from "../../util/limits.js";
import { describeStep } from "../../util/site.js";
import type { Next } from "../bot/update-scope.js";
import { hasAsyncContext } from "../events/async-storage.js";
import { PASSING } from "../events/blame.js";
import type { Thrown } from "../events/publish.js";
import { perform, type Task } from "../events/task.js";
import { updateFailed } from "../replies/updates.js";
import { currentContext, runInContext } from "./context.js";
import type { HandlerTurn } from "./handlers.js";
import { StepContext, StepSpan } from "./step-span.js";
import { type NamedStep, StepState } from "./step-state.js";
import type { UpdateState } from "./update-state.js";

/** For a step that has no `next`. */
export const noNext: Next = () => {};

/** How many followed steps are on the stack. */
let nesting = 0;

/**
 * Notes that `step` has control. True if it should run with no span, because nobody listens or the stack is
 * deep already. The caller then runs it directly, which adds no frame of ours.
 */
export function runsBare(update: UpdateState, step: NamedStep): boolean {
  const { kind } = step;
  const { inFlight } = update.ref;
  noteControl(update, step);
  const hasRoom = nesting < (kind === "handler" ? limits.nestedHandlers : limits.nestedMiddleware);
  if (hasRoom && (inFlight.watched || hasAsyncContext())) return false;
  if (kind === "handler" && !step.aside) update.handlers.give(step);
  return true;
}

function noteControl({ ref: { inFlight } }: UpdateState, { name, site }: NamedStep): void {
  inFlight.step = name;
  inFlight.stepSite = site;
}

/** Runs one call of a step as its span. `work` must call the `next` that it is given. */
export function runStep<T>(update: UpdateState, step: NamedStep, next: Next, work: (next: Next) => T): T {
  if (runsBare(update, step)) return work(next);
  nesting++;
  try {
    return new StepRun(update, step, next, work).run();
  } finally {
    nesting--;
  }
}

function canTake({ kind, container, inScene, aside }: NamedStep): boolean {
  return !aside && (kind === "handler" || (container === true && inScene === true));
}

function stepInControl(update: UpdateState): StepState | undefined {
  const context = currentContext();
  const state = StepState.inControl((context?.ref === update.ref && context.step) || update.latestStep);
  return state?.step.aside ? undefined : state;
}

/** One call of a step, and what it does with its `next`. */
class StepRun<T> implements Task<T> {
  readonly #update: UpdateState;
  readonly #step: NamedStep;
  readonly #next: Next;
  readonly #body: (next: Next) => T;
  readonly #span: StepSpan;
  readonly #state: StepState;
  /** Only a step that can take the update has one. */
  readonly #turn: HandlerTurn | undefined;
  readonly #takerBefore: HandlerTurn | undefined;
  /** The step whose own code has run this one, as by entering a scene. Its clock stands still meanwhile. */
  readonly #host: StepState | undefined;
  readonly #errorsBefore: number;
  #calledNext = false;
  /** Calls of `next` that have not settled. */
  #pending = 0;
  #rejection: Thrown | undefined;

  constructor(update: UpdateState, step: NamedStep, next: Next, body: (next: Next) => T) {
    const { inFlight } = update.ref;
    this.#update = update;
    this.#step = step;
    this.#next = next;
    this.#body = body;
    this.#span = new StepSpan(update, step);
    this.#host = step.inScene ? stepInControl(update) : undefined;
    this.#host?.pause();
    this.#state = new StepState(step, inFlight, this.#span.startedAt, this.#host ?? update.latestStep);
    update.latestStep = this.#state;
    this.#takerBefore = update.handlers.taker;
    this.#turn = canTake(step) ? update.handlers.begin(step) : undefined;
    this.#errorsBefore = update.errors.count;
    if (this.#turn || step.inScene)
      update.bot.checks.each("handlerBegan", (check) => check.handlerBegan(inFlight, step));
  }

  run(): T {
    return perform(this, this.#span.made);
  }

  work(): T {
    // Some handlers are given no `next`, and may test for that.
    const next = typeof this.#next === "function" ? this.#callNext.bind(this) : this.#next;
    const body = this.#body;
    if (!hasAsyncContext()) return body(next);
    return runInContext(new StepContext(this.#update, this.#state, this.#span), body, next);
  }

  #callNext(...args: never[]): unknown {
    if (this.#state.ended) this.#noteNotAwaited();
    const call = new NextCall(this, this.#next, args, !this.#calledNext);
    this.#calledNext = true;
    this.#pending++;
    this.#state.pause();
    if (this.#turn) this.#update.handlers.revise(this.#turn, this.#state.ownCalls > 0);
    return perform(call);
  }

  nextSettled(rejection: Thrown | undefined): void {
    this.#pending--;
    this.#state.resume();
    this.#rejection ??= rejection;
    if (!this.#state.ended) noteControl(this.#update, this.#step);
  }

  settled(failed: boolean, value: unknown): void {
    const now = performance.now();
    const update = this.#update;
    this.#state.ended = true;
    if (this.#pending > 0 && !failed) this.#noteNotAwaited();
    const fromDownstream = this.#rejection !== undefined && Object.is(this.#rejection.error, value);
    const blame = failed
      ? fromDownstream
        ? PASSING
        : update.errors.blame(value, this.#errorsBefore)
      : undefined;
    const halted = this.#conclude(failed, blame?.culprit === true);
    this.#host?.resume();
    if (this.#host?.ended === false) noteControl(update, this.#host.step);
    const ownTime = this.#state.ownTime(now);
    if (ownTime >= limits.slowStep) this.#noteSlow(ownTime);
    if (blame?.culprit) updateFailed(update.ref, value);

    const diverted = this.#step.kind === "handler" ? this.#calledNext : halted;
    const span = this.#span.close(failed, now, ownTime, diverted);
    if (span === undefined) return;
    if (blame?.culprit) span.callers = this.#state.callers();
    if (blame) span.fail(value, blame, now);
    else span.finish(now);
  }

  #noteSlow(time: number): void {
    const { inFlight } = this.#update.ref;
    const { name, site } = this.#step;
    if (time > (inFlight.slowest?.time ?? 0)) inFlight.slowest = { name, site, time };
  }

  /** Tells the update what this step has done with it. True if the step has halted it. */
  #conclude(failed: boolean, isCulprit: boolean): boolean {
    const update = this.#update;
    const step = this.#step;
    const state = this.#state;
    const { handlers } = update;
    if (this.#turn) {
      handlers.end(this.#turn, isCulprit || (!state.dropped && (!this.#calledNext || state.ownCalls > 0)));
    } else if (isCulprit && step.kind === "handler") {
      handlers.give(step);
    } else if (state.hasAnswered) {
      update.answeredBy ??= step;
    }
    if (step.kind === "handler") return false;

    const wasTakenWithin = state.hasHandedOver && handlers.taker !== this.#takerBefore;
    const endsHere = !failed && !this.#calledNext && !wasTakenWithin && !step.aside;
    if (endsHere || isCulprit) update.ref.inFlight.endedIn ??= { name: step.name, site: step.site };
    const halted = endsHere && (!step.container || state.dropped);
    if (halted) update.haltedBy = step.name;
    return halted;
  }

  #noteNotAwaited(): void {
    const { kind, name, container } = this.#step;
    // In a container, the mistake is a member's, which gets its own warning.
    if (container || !this.#update.ref.inFlight.watched) return;
    this.#update.incomplete = true;
    this.#update.bot.warn(
      "next_not_awaited",
      `The ${kind} ${describeStep(this.#step)} ended before the rest of the chain did, so errors further down ` +
        "bypass the bot's error handler. Write `await next()` or `return next()`.",
      { handler: name, updateId: this.#update.ref.inFlight.facts.updateId },
    );
  }
}

/** One call of a step's `next`. */
class NextCall implements Task<unknown> {
  readonly #caller: StepRun<unknown>;
  readonly #next: Next;
  readonly #args: never[];
  readonly #isFirst: boolean;

  constructor(caller: StepRun<unknown>, next: Next, args: never[], isFirst: boolean) {
    this.#caller = caller;
    this.#next = next;
    this.#args = args;
    this.#isFirst = isFirst;
  }

  work(): unknown {
    return Reflect.apply(this.#next, undefined, this.#args);
  }

  settled(failed: boolean, value: unknown): void {
    // A framework refuses a second call, and that is the caller's own mistake.
    this.#caller.nextSettled(failed && this.#isFirst ? { error: value } : undefined);
  }
}
