/** A word of a dictionary, and where it stands in a text. */
export interface Found<Note> {
  readonly start: number;
  readonly end: number;
  readonly note: Note | undefined;
}

const HASH_BITS = 24;
const HASH_MASK = 2 ** HASH_BITS - 1;

/**
 * Finds any of its words in one pass over a text, in a time that does not depend on how many it holds.
 * A rolling hash of the last few characters tells where a word may begin, and only there is one looked up.
 */
export class Dictionary<Note = never> {
  readonly #shortest: number;
  readonly #words = new Map<string, { holders: number; note: Note | undefined }>();
  /** For the hash of each beginning: how many words of each length begin so. */
  readonly #lengths = new Map<number, Map<number, number>>();

  /** No word may be shorter than `shortest`, which must divide 24. */
  constructor(shortest: number) {
    this.#shortest = shortest;
  }

  /** Holds `word` until the returned function is called. A word may be held several times. */
  add(word: string, note?: Note): () => void {
    const entry = this.#words.get(word) ?? { holders: 0, note };
    entry.note ??= note;
    this.#words.set(word, entry);
    if (entry.holders++ === 0) this.#count(word, 1);
    return () => {
      if (--entry.holders > 0) return;
      this.#words.delete(word);
      this.#count(word, -1);
    };
  }

  /** From left to right, the longest word that begins at each place and that `accepts` lets stand. */
  find(text: string, accepts: (start: number, end: number) => boolean = () => true): Found<Note>[] {
    const found: Found<Note>[] = [];
    if (this.#words.size === 0) return found;
    let hash = 0;
    for (let index = 0; index < text.length; index++) {
      hash = this.#roll(hash, text.charCodeAt(index));
      const lengths = this.#lengths.get(hash);
      const start = index + 1 - this.#shortest;
      if (lengths === undefined || start < 0) continue;

      let longest: Found<Note> | undefined;
      for (const length of lengths.keys()) {
        const end = start + length;
        if (end > text.length || end < (longest?.end ?? 0)) continue;
        const entry = this.#words.get(text.slice(start, end));
        if (entry && accepts(start, end)) longest = { start, end, note: entry.note };
      }
      if (longest) found.push(longest);
    }
    return found;
  }

  /** Each character pushes the earlier ones up, until they fall out of the hash. */
  #roll(hash: number, code: number): number {
    return ((hash << (HASH_BITS / this.#shortest)) + code) & HASH_MASK;
  }

  #count(word: string, change: 1 | -1): void {
    let hash = 0;
    for (let index = 0; index < this.#shortest; index++) hash = this.#roll(hash, word.charCodeAt(index));
    const lengths = this.#lengths.get(hash) ?? new Map<number, number>();
    const count = (lengths.get(word.length) ?? 0) + change;
    if (count > 0) lengths.set(word.length, count);
    else lengths.delete(word.length);
    if (lengths.size > 0) this.#lengths.set(hash, lengths);
    else this.#lengths.delete(hash);
  }
}
