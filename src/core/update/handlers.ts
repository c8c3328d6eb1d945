import type { InFlightUpdate } from "../bot/in-flight.js";

/** A handler's part in its update. */
export interface HandlerTurn {
  readonly name: string;
  /** False for one that passed the update on without calling the Bot API, as a filter does. */
  took: boolean;
}

/** Keeps `update.handler` at the last handler that took the update. */
export class HandlerTurns {
  readonly #update: InFlightUpdate;
  readonly #turns: HandlerTurn[] = [];

  constructor(update: InFlightUpdate) {
    this.#update = update;
  }

  /** A handler has taken the update until it shows otherwise. */
  begin(name: string): HandlerTurn {
    const turn = { name, took: true };
    this.#turns.push(turn);
    this.#update.handler = name;
    return turn;
  }

  revise(turn: HandlerTurn, took: boolean): void {
    turn.took = took;
    this.#update.handler = this.#turns.findLast((one) => one.took)?.name;
  }

  end(turn: HandlerTurn, took: boolean): void {
    this.revise(turn, took);
    // Those before it no longer matter, and a loop of `traced` calls must not pile up.
    if (took) this.#turns.splice(0, this.#turns.indexOf(turn));
  }
}
