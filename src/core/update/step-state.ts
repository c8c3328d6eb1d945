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
  /** Whether it belongs to a scene or conversation, which may mean to take every update. */
  readonly inScene?: boolean | undefined;
  readonly site?: CodeSite | undefined;
  readonly added?: BegunHandler["added"];
}

/**
 * How far one call of a step has come. It tells the step's own time and calls from those of the work that it
 * hands over: the rest of the chain, or `traced`. It holds no context, so a timer may keep it.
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
  hasHandedOver = false;
  ended = false;

  /** `previous` is the step of the same update that began last. */
  constructor(step: NamedStep, update: InFlightUpdate, startedAt: number, previous: StepState | undefined) {
    this.step = step;
    this.#outer = StepState.#waiting(previous);
    this.#update = update;
    this.#timeAtResume = startedAt;
    this.#callsAtResume = update.calls;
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

  ownTime(now: number): number {
    return this.#ownTime + (this.#away > 0 ? 0 : now - this.#timeAtResume);
  }

  pause(): void {
    this.#ownTime = this.ownTime(performance.now());
    this.#ownCalls = this.ownCalls;
    this.hasHandedOver = true;
    this.#away++;
  }

  resume(): void {
    if (--this.#away > 0) return;
    this.#timeAtResume = performance.now();
    this.#callsAtResume = this.#update.calls;
  }
}
