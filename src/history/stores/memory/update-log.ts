import type { FailureEntry, UpdateEntry } from "../../entry.js";
import { isNotable } from "../../update.js";
import { bytesOf } from "./bytes.js";

export interface Logged {
  readonly update: UpdateEntry;
  readonly failures: readonly FailureEntry[];
}

/** Updates of one kind, oldest first. */
class Queue {
  readonly rows = new Map<string, Logged & { readonly bytes: number }>();
  bytes = 0;

  put(row: Logged): void {
    const bytes = 120 + bytesOf(row);
    this.bytes += bytes - (this.rows.get(row.update.id)?.bytes ?? 0);
    this.rows.set(row.update.id, { update: row.update, failures: row.failures, bytes });
  }

  remove(id: string): void {
    this.bytes -= this.rows.get(id)?.bytes ?? 0;
    this.rows.delete(id);
  }
}

/** A full log drops this much at once, because finding the oldest entry of a busy Map is slow. */
const SHED = 0.02;
/** The part of the budget that ordinary updates can count on. Each kind may use what the other leaves. */
const ORDINARY_SHARE = 0.25;

/** The latest updates, within a budget of bytes. Failed and slow ones outlast the rest. */
export class UpdateLog {
  readonly #notable = new Queue();
  readonly #ordinary = new Queue();
  readonly #budget: number;
  readonly #slowAfter: number;
  /** The time of the newest update that has made room. */
  thinned: number | undefined;

  constructor(budget: number, slowAfter: number) {
    this.#budget = budget;
    this.#slowAfter = slowAfter;
  }

  get bytes(): number {
    return this.#notable.bytes + this.#ordinary.bytes;
  }

  get size(): number {
    return this.#notable.rows.size + this.#ordinary.rows.size;
  }

  get(id: string): Logged | undefined {
    return this.#ordinary.rows.get(id) ?? this.#notable.rows.get(id);
  }

  all(): Logged[] {
    return [...this.#notable.rows.values(), ...this.#ordinary.rows.values()];
  }

  /** Adds an update, or replaces it. */
  put(row: Logged): void {
    const notable = isNotable(row.update, this.#slowAfter);
    if (notable) this.#ordinary.remove(row.update.id);
    (notable ? this.#notable : this.#ordinary).put(row);
    if (this.bytes > this.#budget) this.#shed();
  }

  remove(id: string): void {
    this.#ordinary.remove(id);
    this.#notable.remove(id);
  }

  #drop(queue: Queue, id: string): void {
    this.thinned = Math.max(this.thinned ?? 0, queue.rows.get(id)?.update.time ?? 0);
    queue.remove(id);
  }

  #shed(): void {
    const [ordinaryIds, notableIds] = [this.#ordinary.rows.keys(), this.#notable.rows.keys()];
    let [ordinary, notable] = [ordinaryIds.next().value, notableIds.next().value];
    while (this.bytes > this.#budget * (1 - SHED)) {
      const isOverShare = this.#ordinary.bytes > this.bytes * ORDINARY_SHARE;
      // Even where most updates fail, none of them goes before an older one that went well.
      if (ordinary !== undefined && (isOverShare || notable === undefined || ordinary < notable)) {
        this.#drop(this.#ordinary, ordinary);
        ordinary = ordinaryIds.next().value;
      } else if (notable !== undefined) {
        this.#drop(this.#notable, notable);
        notable = notableIds.next().value;
      } else return;
    }
  }
}
