/** Remembers the last `capacity` distinct ids. */
export class RecentIds {
  readonly #capacity: number;
  readonly #ids = new Set<number>();
  readonly #ring: number[] = [];
  #next = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** Notes `id`, and tells whether it was already there. */
  repeats(id: number): boolean {
    if (this.#ids.has(id)) return true;
    const evicted = this.#ring[this.#next];
    if (evicted !== undefined) this.#ids.delete(evicted);
    this.#ring[this.#next] = id;
    this.#next = (this.#next + 1) % this.#capacity;
    this.#ids.add(id);
    return false;
  }
}
