import { rmSync } from "node:fs";
import type { Batch, Store } from "../store.js";
import { type Death, deathIn, entriesOf } from "./remains.js";
import { takeDeadBoxes } from "./shelf.js";

/** Milliseconds for which a start may wait to store a death that it is likely to repeat. */
const URGENT_WAIT = 1000;

type Target = Pick<Store, "append" | "appendSync">;

/** Moves the boxes of dead processes into the store. A box goes only once the store has it. */
export class Recovery {
  readonly #folder: string;
  readonly #heir: string;
  readonly #store: Target;
  readonly #onDeath: (death: Death) => void;
  /** By file, those that this process has taken and the store does not have yet. */
  readonly #taken = new Map<string, Death>();

  constructor(folder: string, heir: string, store: Target, onDeath: (death: Death) => void) {
    this.#folder = folder;
    this.#heir = heir;
    this.#store = store;
    this.#onDeath = onDeath;
  }

  /** An ordinary deployment leaves one box with no update cut short, and that need not hold up the start. */
  async atStart(): Promise<void> {
    const deaths = this.#take();
    const mayRecur = deaths.length > 1 || deaths.some(([, { end }]) => end.interrupted > 0);
    if (mayRecur && this.#store.appendSync(batchOf(deaths), URGENT_WAIT)) this.#settle(deaths);
    else await this.#append(deaths);
  }

  /** For a sibling that has died since. */
  async sweep(): Promise<void> {
    await this.#append(this.#take());
  }

  #take(): [string, Death][] {
    for (const box of takeDeadBoxes(this.#folder, this.#heir)) {
      const death = deathIn(box);
      if (death) this.#taken.set(box.file, death);
      else rmSync(box.file, { force: true });
    }
    return [...this.#taken].sort(([, a], [, b]) => a.end.time - b.end.time);
  }

  async #append(deaths: [string, Death][]): Promise<void> {
    if (deaths.length === 0) return;
    await this.#store.append(batchOf(deaths));
    this.#settle(deaths);
  }

  #settle(deaths: [string, Death][]): void {
    for (const [file, death] of deaths) {
      rmSync(file, { force: true });
      if (this.#taken.delete(file)) this.#onDeath(death);
    }
  }
}

function batchOf(deaths: [string, Death][]): Batch {
  return { entries: deaths.flatMap(([, death]) => entriesOf(death)), rollups: [] };
}
