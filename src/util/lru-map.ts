interface Link<K, V> {
  readonly key: K;
  readonly value: V;
  older: Link<K, V> | undefined;
  newer: Link<K, V> | undefined;
}

/**
 * A map that makes room by forgetting the entry that was used longest ago. It keeps the order in a list of
 * its own, because finding the first key of a `Map` walks past every key that was deleted before it.
 */
export class LruMap<K, V> {
  readonly #capacity: number;
  readonly #links = new Map<K, Link<K, V>>();
  #oldest: Link<K, V> | undefined;
  #newest: Link<K, V> | undefined;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get size(): number {
    return this.#links.size;
  }

  /** Reads an entry, and makes it the newest. */
  get(key: K): V | undefined {
    const link = this.#links.get(key);
    if (link === undefined) return undefined;
    this.#unlink(link);
    this.#append(link);
    return link.value;
  }

  /** Reads an entry, and leaves it in its place. */
  peek(key: K): V | undefined {
    return this.#links.get(key)?.value;
  }

  /** Writes an entry as the newest, and forgets the oldest if that makes one too many. */
  set(key: K, value: V): void {
    const known = this.#links.get(key);
    if (known) this.#unlink(known);
    const link = { key, value, older: undefined, newer: undefined };
    this.#links.set(key, link);
    this.#append(link);
    if (this.#oldest && this.size > this.#capacity) this.delete(this.#oldest.key);
  }

  delete(key: K): boolean {
    const link = this.#links.get(key);
    if (link) this.#unlink(link);
    return this.#links.delete(key);
  }

  /** The entries as they are now, oldest first, so a loop may change the map. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    const entries: [K, V][] = [];
    for (let link = this.#oldest; link; link = link.newer) entries.push([link.key, link.value]);
    return entries.values();
  }

  values(): V[] {
    return Array.from(this, ([, value]) => value);
  }

  #append(link: Link<K, V>): void {
    link.older = this.#newest;
    link.newer = undefined;
    if (this.#newest) this.#newest.newer = link;
    else this.#oldest = link;
    this.#newest = link;
  }

  #unlink({ older, newer }: Link<K, V>): void {
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
  }
}
