import { commandIn } from "../../telegram/messages.js";
import { readUpdate, type UpdateFacts } from "../../telegram/updates.js";
import { privateField } from "../../util/private-field.js";
import { shared } from "../../util/shared.js";
import { read } from "../../util/values.js";
import type { BotState } from "../bot/bot-state.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import type { Cycle } from "../bot/polling.js";
import { UpdateRef } from "../bot/update-ref.js";
import { hasAsyncContext } from "../events/async-storage.js";
import { noteFailedUpdate } from "../events/blame.js";
import { channels } from "../events/channels.js";
import { createSpan, type Span } from "../events/span.js";
import { endSafely, perform, type Task } from "../events/task.js";
import type { SpanEvent, UpdateOutcome, UpdatesMethod } from "../events/types.js";
import { updateBegan, updateEnded, updateFailed } from "../replies/updates.js";
import { currentContext, runInContext } from "./context.js";
import { HandlerTurns } from "./handlers.js";
import { SeenErrors } from "./seen-errors.js";
import type { NamedStep, StepState } from "./step-state.js";

/** Gives each step of one bot a name of its own. The core carries it from the adapter to the adapter's wrappers. */
export interface StepNames {
  /** `scope` is the scene that the update is in. */
  nameOf(step: NamedStep, scope: string | undefined): NamedStep;
}

/** An update as it reaches the bot. */
export interface Arrival {
  readonly update: unknown;
  readonly context: unknown;
  readonly via: UpdatesMethod;
  /** The poll that fetched it. */
  readonly poll: Cycle | undefined;
  readonly names: StepNames | undefined;
}

/** Whether anyone hears what following an update's steps can tell. */
export function stepsAreHeard(): boolean {
  const { update, handler, middleware, warning, payment, "reply.lost": lost } = channels;
  return (
    update.hasSubscribers ||
    handler.hasSubscribers ||
    middleware.hasSubscribers ||
    warning.hasSubscribers ||
    payment.hasSubscribers ||
    lost.hasSubscribers
  );
}

const running = shared("runningUpdates", () => ({
  /** By its ref, until it ends. */
  states: privateField<UpdateState | undefined>(),
  /** The last one that began with the async context off. Only one is kept, because it pins its context. */
  latest: undefined as UpdateState | undefined,
}));

/** The state of an update that is still running. */
export function stateOf(ref: UpdateRef): UpdateState | undefined {
  return running.states.get(ref);
}

/** The ref of an update that began with the async context off, where that is still at hand. */
export function refOf(update: InFlightUpdate): UpdateRef | undefined {
  return running.latest?.ref.inFlight === update ? running.latest.ref : undefined;
}

/** One update from its start to its end, and what its steps have done so far. */
export class UpdateState implements Task<unknown> {
  readonly bot: BotState;
  /** The framework's context object. */
  readonly context: unknown;
  readonly names: StepNames | undefined;
  readonly ref: UpdateRef;
  readonly errors = new SeenErrors();
  readonly handlers: HandlerTurns;
  /** Whether a step has ended without waiting for its `next`. */
  incomplete = false;
  /** The last middleware that ended without calling `next`. */
  haltedBy: string | undefined;
  /** The step that sent the first reply without taking the update, as a middleware may. */
  answeredBy: NamedStep | undefined;
  /** The step that began last. */
  latestStep: StepState | undefined;
  /** The update whose code has handed this one to a bot. */
  readonly #outer: UpdateRef | undefined = currentContext()?.ref;
  readonly #span: Span<"update"> | undefined;
  readonly #chain: (update: UpdateState) => unknown;

  private constructor(bot: BotState, arrival: Arrival, chain: (update: UpdateState) => unknown) {
    const facts = readUpdate(arrival.update);
    const span = createSpan("update", bot, arrival.poll?.span?.event);
    if (span) describe(span, arrival, facts, bot);
    const inFlight: InFlightUpdate = {
      bot,
      facts,
      startedAt: span?.startedAt ?? performance.now(),
      hasAsyncContext: hasAsyncContext(),
      watched: span !== undefined || stepsAreHeard(),
      handler: undefined,
      site: undefined,
      calls: 0,
      firstReply: undefined,
      replies: {},
      step: undefined,
      stepSite: undefined,
      slowest: undefined,
      endedIn: undefined,
      passedThrough: false,
      ended: false,
      index: -1,
    };
    this.bot = bot;
    this.context = arrival.context;
    this.names = arrival.names;
    this.ref = new UpdateRef(inFlight, span?.event);
    this.handlers = new HandlerTurns(inFlight);
    this.#span = span;
    this.#chain = chain;
    updateBegan(bot, inFlight);
    bot.checks.each("began", (check) => check.began(inFlight, arrival.update, arrival.via));
  }

  get event(): SpanEvent | undefined {
    return this.#span?.event;
  }

  /** Runs a bot's whole `chain` as the `update` span. */
  static run<T>(bot: BotState, arrival: Arrival, chain: (update: UpdateState) => T): T {
    const update = new UpdateState(bot, arrival, chain);
    const { ref } = update;
    bot.inFlight.add(ref.inFlight);
    if (ref.inFlight.watched) {
      running.states.set(ref, update);
      if (!ref.inFlight.hasAsyncContext) running.latest = update;
    }
    return perform(update, update.#span) as T;
  }

  work(): unknown {
    return runInContext({ ref: this.ref, event: this.event }, this.#chain, this);
  }

  /** The chain has returned or thrown. An update with a culprit has failed, even if the error was caught. */
  settled(failed: boolean, value: unknown): void {
    const thrown = failed ? { error: value } : this.errors.first;
    const { handler, passedThrough } = this.ref.inFlight;
    if (this.answeredBy && handler === undefined && passedThrough) this.handlers.give(this.answeredBy);
    if (thrown) this.fail(thrown.error);
    else if (this.#end(this.#outcome())) this.#span?.finish();
  }

  /** Says that the update fell through the whole chain. */
  passedThrough(): void {
    this.ref.inFlight.passedThrough = true;
  }

  /** Ends the update now, for an error that the framework catches itself or raises from outside. */
  fail(error: unknown, outcome: "error" | "timeout" = "error"): void {
    endSafely(() => {
      if (!this.ref.inFlight.ended) updateFailed(this.ref, error);
      if (!this.#end(outcome)) return;
      noteFailedUpdate(error);
      if (this.#outer) stateOf(this.#outer)?.errors.excuse(error);
      if (this.#span) this.#span.site = this.ref.inFlight.site;
      this.#span?.fail(error, this.errors.blame(error, 0));
    });
  }

  #outcome(): UpdateOutcome {
    if (this.ref.inFlight.handler !== undefined) return "handled";
    if (this.ref.inFlight.passedThrough) return "unhandled";
    // An update that stopped in code that we cannot see was most likely handled there.
    return this.haltedBy === undefined ? "handled" : "halted";
  }

  /** False if the update had already ended. */
  #end(outcome: UpdateOutcome): boolean {
    const { inFlight } = this.ref;
    if (inFlight.ended) return false;
    inFlight.ended = true;
    this.bot.inFlight.remove(inFlight);
    this.bot.checks.each("ended", (check) => check.ended(inFlight, outcome));
    if (inFlight.watched) running.states.set(this.ref, undefined);
    if (running.latest === this) running.latest = undefined;
    // After a failure, the bot's error handler may still reply, from outside the update's context.
    if (outcome !== "error" && outcome !== "timeout") this.ref.release();
    const event = this.#span?.event;
    if (event) {
      if (inFlight.handler !== undefined) event.handler = inFlight.handler;
      event.halted = outcome === "halted";
      if (event.halted) event.haltedBy = this.haltedBy;
      event.outcome = outcome;
      if (inFlight.firstReply !== undefined) event.firstReply = inFlight.firstReply;
      if (this.incomplete) event.incomplete = true;
    }
    updateEnded(this.ref);
    return true;
  }
}

function describe(span: Span<"update">, arrival: Arrival, facts: UpdateFacts, bot: BotState): void {
  const { event } = span;
  if (facts.updateId !== undefined) event.updateId = facts.updateId;
  event.type = facts.type;
  if (facts.messageKind !== undefined) event.messageKind = facts.messageKind;
  if (facts.messageKind === "text") {
    const command = commandIn(read(read(arrival.update, facts.type), "text"), bot.username);
    const registered = command && bot.triggers.command(command);
    if (registered) event.command = registered;
  }
  event.via = arrival.via;
  if (facts.chatId !== undefined) event.chatId = facts.chatId;
  if (facts.chatType !== undefined) event.chatType = facts.chatType;
  if (facts.userId !== undefined) event.userId = facts.userId;
  // Telegram's clock may be ahead of ours.
  if (facts.date !== undefined) event.lag = Math.max(0, event.time - facts.date * 1000);
  if (arrival.poll?.answeredAt !== undefined) event.waited = span.startedAt - arrival.poll.answeredAt;
  event.duplicate = facts.updateId !== undefined && bot.recentIds.repeats(facts.updateId);
  span.update = arrival.update;
  span.context = arrival.context;
}
