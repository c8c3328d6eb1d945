import type { InFlightUpdate } from "../bot/in-flight.js";
import type { NamedStep } from "./step-state.js";

/** A handler's part in its update. */
export interface HandlerTurn {
  readonly step: NamedStep;
  /** False for one that passed the update on without calling the Bot API, as a filter does. */
  took: boolean;
}

/** Keeps `update.handler` and `update.site` at the last handler that took the update. */
export class HandlerTurns {
  readonly #update: InFlightUpdate;
  readonly #turns: HandlerTurn[] = [];
  /** The turn that has the update now. */
  taker: HandlerTurn | undefined;

  constructor(update: InFlightUpdate) {
    this.#update = update;
  }

  /** A handler has taken the update until it shows otherwise. */
  begin(step: NamedStep): HandlerTurn {
    const turn = { step, took: true };
    this.#turns.push(turn);
    this.#credit(turn);
    return turn;
  }

  revise(turn: HandlerTurn, took: boolean): void {
    turn.took = took;
    this.#credit(this.#turns.findLast((one) => one.took));
  }

  end(turn: HandlerTurn, took: boolean): void {
    this.revise(turn, took);
    // Those before it no longer matter, and a loop of `traced` calls must not pile up.
    if (took) this.#turns.splice(0, this.#turns.indexOf(turn));
  }

  /** Gives the update to a step that had no turn. */
  give(step: NamedStep): void {
    this.end(this.begin(step), true);
  }

  #credit(turn: HandlerTurn | undefined): void {
    this.taker = turn;
    this.#update.handler = turn?.step.name;
    this.#update.site = turn?.step.site;
  }
}
