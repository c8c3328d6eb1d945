/** Remembers the last `capacity` distinct ids. */
export class RecentIds {
  readonly #capacity: number;
  readonly #ring: number[] = [];
  #next = 0;
  #highest = -Infinity;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** Notes `id`, and tells whether it was already there. */
  repeats(id: number): boolean {
    // Ids nearly always rise, so a rare search costs less than keeping a Set.
    if (id > this.#highest) this.#highest = id;
    else if (this.#ring.includes(id)) return true;
    const evicted = this.#ring[this.#next];
    this.#ring[this.#next] = id;
    // Or one stray high id would bring a search for every later one.
    if (evicted === this.#highest) this.#highest = this.#ring.reduce((a, b) => Math.max(a, b));
    this.#next = (this.#next + 1) % this.#capacity;
    return false;
  }
}
