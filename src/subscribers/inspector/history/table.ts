import { BYTES, textBytes } from "./sizes.js";

interface Entry<Row> {
  readonly row: Row;
  bytes: number;
  lastUse: number;
}

/** A full table drops this much at once, so that it seldom has to sort. */
const SHED = 0.2;

/** Rows by key within a budget of bytes. The rows that have gone unused for longest make room. */
export class Table<Row> {
  readonly #entries = new Map<string, Entry<Row>>();
  readonly #budget: number;
  #bytes = 0;
  #uses = 0;

  constructor(budget: number) {
    this.#budget = budget;
  }

  get bytes(): number {
    return this.#bytes;
  }

  get size(): number {
    return this.#entries.size;
  }

  get(key: string): Row | undefined {
    return this.#entries.get(key)?.row;
  }

  rows(): Row[] {
    return Array.from(this.#entries.values(), ({ row }) => row);
  }

  /** The row of `key`, made if there is none. `extraBytes` is what it will hold beyond its counts and its key. */
  use(key: string, make: () => Row, extraBytes = 0): Row {
    let entry = this.#entries.get(key);
    if (!entry) {
      entry = { row: make(), bytes: 0, lastUse: 0 };
      this.#entries.set(key, entry);
    }
    const bytes = BYTES.row + 2 * textBytes(key) + extraBytes;
    this.#bytes += bytes - entry.bytes;
    entry.bytes = bytes;
    entry.lastUse = ++this.#uses;
    if (this.#bytes > this.#budget) this.#shed();
    return entry.row;
  }

  #shed(): void {
    for (const [key, { bytes }] of [...this.#entries].sort(([, a], [, b]) => a.lastUse - b.lastUse)) {
      if (this.#bytes <= this.#budget * (1 - SHED)) return;
      this.#entries.delete(key);
      this.#bytes -= bytes;
    }
  }
}
