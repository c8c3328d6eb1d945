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

  constructor(update: InFlightUpdate) {
    this.#update = update;
  }

  /** A handler has taken the update until it shows otherwise. */
  begin(step: NamedStep): HandlerTurn {
    const turn = { step, took: true };
    this.#turns.push(turn);
    this.#credit(step);
    return turn;
  }

  revise(turn: HandlerTurn, took: boolean): void {
    turn.took = took;
    this.#credit(this.#turns.findLast((one) => one.took)?.step);
  }

  end(turn: HandlerTurn, took: boolean): void {
    this.revise(turn, took);
    // Those before it no longer matter, and a loop of `traced` calls must not pile up.
    if (took) this.#turns.splice(0, this.#turns.indexOf(turn));
  }

  #credit(step: NamedStep | undefined): void {
    this.#update.handler = step?.name;
    this.#update.site = step?.site;
  }
}
