import { LruMap } from "../../../util/lru-map.js";
import { bytesOf } from "./bytes.js";

/** What the map itself takes for each row. */
const SLOT_BYTES = 120;

/** Rows by key within a budget of bytes. The rows that have not been set for longest make room. */
export class Table<Row> {
  readonly #entries = new LruMap<string, { row: Row; bytes: number }>(Infinity);
  readonly #budget: number;
  bytes = 0;

  constructor(budget: number) {
    this.#budget = budget;
  }

  get(key: string): Row | undefined {
    return this.#entries.peek(key)?.row;
  }

  rows(): Row[] {
    return Array.from(this.#entries, ([, { row }]) => row);
  }

  /** Call it again after each change to a row. */
  set(key: string, row: Row): void {
    const bytes = SLOT_BYTES + bytesOf(key) + bytesOf(row);
    this.bytes += bytes - (this.#entries.peek(key)?.bytes ?? 0);
    this.#entries.set(key, { row, bytes });
    if (this.bytes > this.#budget) this.#shed();
  }

  delete(key: string): void {
    this.bytes -= this.#entries.peek(key)?.bytes ?? 0;
    this.#entries.delete(key);
  }

  /** A tenth at once, because finding the oldest entry of a busy map is slow. */
  #shed(): void {
    for (const [key, { bytes }] of this.#entries) {
      if (this.bytes <= this.#budget * 0.9) return;
      this.#entries.delete(key);
      this.bytes -= bytes;
    }
  }
}
