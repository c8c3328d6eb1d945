import type { BegunHandler } from "../bot/checks.js";
import type { InFlightUpdate } from "../bot/in-flight.js";
import type { CodeSite } from "../events/types.js";

/** A handler or middleware of the bot's. */
export interface NamedStep {
  readonly kind: "handler" | "middleware";
  /** It must be clean already. */
  readonly name: string;
  /** A middleware that holds handlers which we cannot see, so an update that ends in it was handled. */
  readonly container?: boolean;
  /**
   * Whether it belongs to a scene or conversation, which may mean to take every update. Such a `container`
   * is the scene itself, and takes an update under its own name.
   */
  readonly inScene?: boolean | undefined;
  /** Whether it runs beside the chain, as in a fork. The chain goes on whatever it does. */
  readonly aside?: boolean | undefined;
  readonly site?: CodeSite | undefined;
  readonly added?: BegunHandler["added"];
}

/**
 * How far one call of a step has come. It tells the step's own time and calls from those of the work that it
 * hands over: the rest of the chain, a scene, or `traced`. Once ended it holds no context, so a timer may keep it.
 */
export class StepState {
  readonly step: NamedStep;
  /** The step that was waiting for this one when it began. */
  readonly #outer: StepState | undefined;
  readonly #update: InFlightUpdate;
  /** How many pieces of handed-over work are unfinished. */
  #away = 0;
  #ownTime = 0;
  #ownCalls = 0;
  #timeAtResume: number;
  #callsAtResume: number;
  #hasAnswered = false;
  #wasAnsweredAtResume: boolean;
  hasHandedOver = false;
  ended = false;
  /** For a scene: it kept the update from the chain, but had no use for it. */
  dropped = false;
  /** For a conversation: whether its code is only repeating what it did for earlier updates. */
  isReplaying: (() => boolean) | undefined;

  /** `previous` is the step of the same update that began last. */
  constructor(step: NamedStep, update: InFlightUpdate, startedAt: number, previous: StepState | undefined) {
    this.step = step;
    this.#outer = StepState.#waiting(previous);
    this.#update = update;
    this.#timeAtResume = startedAt;
    this.#callsAtResume = update.calls;
    this.#wasAnsweredAtResume = update.firstReply !== undefined;
  }

  /** The step whose own code is running, given the one that began last. None while the framework has control. */
  static inControl(latest: StepState | undefined): StepState | undefined {
    let found = latest;
    while (found?.ended) found = found.#outer;
    return found && found.#away === 0 ? found : undefined;
  }

  /** The nearest of `state` and those round it that waits for work which it has handed over. */
  static #waiting(state: StepState | undefined): StepState | undefined {
    let found = state;
    while (found && (found.ended || found.#away === 0)) found = found.#outer;
    return found;
  }

  /** The sites of the steps that are still open round this one, innermost first. */
  callers(): CodeSite[] {
    const sites: CodeSite[] = [];
    for (let outer = this.#outer; outer; outer = outer.#outer) {
      if (!outer.ended && outer.step.site) sites.push(outer.step.site);
    }
    return sites;
  }

  get ownCalls(): number {
    return this.#ownCalls + (this.#away > 0 ? 0 : this.#update.calls - this.#callsAtResume);
  }

  /** Whether the update's first reply was this step's own. */
  get hasAnswered(): boolean {
    const isNews = this.#away === 0 && !this.#wasAnsweredAtResume && this.#update.firstReply !== undefined;
    return this.#hasAnswered || (isNews && this.ownCalls > 0);
  }

  ownTime(now: number): number {
    return this.#ownTime + (this.#away > 0 ? 0 : now - this.#timeAtResume);
  }

  pause(): void {
    this.#ownTime = this.ownTime(performance.now());
    this.#hasAnswered = this.hasAnswered;
    this.#ownCalls = this.ownCalls;
    this.hasHandedOver = true;
    this.#away++;
  }

  resume(): void {
    if (--this.#away > 0) return;
    this.#timeAtResume = performance.now();
    this.#callsAtResume = this.#update.calls;
    this.#wasAnsweredAtResume = this.#update.firstReply !== undefined;
  }
}
