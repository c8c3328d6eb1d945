import { type ActiveHistory, activeHistory } from "../../history/active.js";
import type { ErrorGroup } from "../../history/error-groups.js";
import { type Expected, isAsExpected } from "../../history/notes.js";
import type { Note } from "../../history/query.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import type { NotifyChatOptions } from "./options.js";

/** Milliseconds for which a history that has failed to answer is not waited for again. */
const REST = 60_000;
/** A fault that goes on renews its note so many times in its quiet period, and at least this often. */
const RENEWALS = 20;
const RENEW_WITHIN = 600_000;

/**
 * What one chat has been told, in the history's notes, where every process finds it. Most methods block for the
 * store's thread, since a crash leaves no event loop. So they are for rare moments, never for each failure.
 * Nothing throws: with no history that works, nothing is remembered and everything is news.
 */
export class Memory {
  readonly #prefix: string;
  /** When this process last renewed each note of `isNews`. */
  readonly #renewed = new LruMap<string, number>(limits.notifiedFaults);
  #restsUntil = -Infinity;
  #lastWrite: readonly [key: string, value: unknown] | undefined;

  constructor({ chatId, threadId }: NotifyChatOptions) {
    // In base 36, or forgetting the user who owns the chat would take all that names their id.
    const chat = Number.isNaN(Number(chatId)) ? chatId : Number(chatId).toString(36);
    this.#prefix = `chat ${chat} ${threadId ?? 0}/`;
  }

  /** The history, while it is on and answers. */
  get history(): ActiveHistory | undefined {
    return performance.now() < this.#restsUntil ? undefined : activeHistory();
  }

  /** Notes that something happens now. It is news, to one process only, if it had not in the last `quiet` ms. */
  isNews(key: string, quiet: number): boolean {
    if (this.history === undefined) return true;
    const now = Date.now();
    if (now - (this.#renewed.get(key) ?? -Infinity) < Math.min(quiet / RENEWALS, RENEW_WITHIN)) return false;
    this.#renewed.set(key, now);
    const before = this.swap<number>(key, now);
    return before === undefined || now - before >= quiet;
  }

  /** For news that could not be told. It is news again to the next process, and to this one at its next renewal. */
  takeBack(key: string): void {
    this.write(key, undefined);
  }

  forget(key: string): void {
    this.#renewed.delete(key);
    this.write(key, undefined);
  }

  /**
   * Sets or removes a note, and gives what it held. A history that does not answer in time still makes the change
   * later, so the caller then gets `presumed`, and must act as if the note had held that.
   */
  swap<Value>(key: string, value: Value | undefined, presumed?: Value): Value | undefined {
    const answer = this.#note(key, value);
    return answer ? (answer.before?.value as Value | undefined) : presumed;
  }

  /**
   * `swap` for a value that depends on the one before, with no other process's change in between. `change` is
   * called for `presumed`, and again for as long as the note turns out to hold something else.
   */
  update<Value>(
    key: string,
    change: (held: Value | undefined) => Value | undefined,
    presumed?: Value,
  ): Value | undefined {
    for (let held = presumed; ; ) {
      const expected = { value: held };
      const answer = this.#note(key, change(held), expected);
      if (answer === undefined || isAsExpected(answer.before, expected)) return held;
      held = answer.before?.value as Value | undefined;
    }
  }

  /** Sets a note if what it holds passes `test`, and tells whether it did. */
  replaceIf<Value>(
    key: string,
    test: (held: Value | undefined) => boolean,
    value: Value,
    presumed?: Value,
  ): boolean {
    return test(this.update(key, (held) => (test(held) ? value : held), presumed));
  }

  read<Value>(key: string): Value | undefined {
    return this.list<Value>(key).get(key);
  }

  list<Value>(prefix: string): Map<string, Value> {
    const ask = { prefix: this.#prefix + prefix };
    return this.#byKey(this.#ask(({ store }, timeout) => store.querySync("notes", ask, timeout)));
  }

  /** `list` that does not block. */
  async fetch<Value>(prefix: string): Promise<Map<string, Value>> {
    const notes = this.history?.store.query("notes", { prefix: this.#prefix + prefix });
    const answer = await notes?.catch(() => undefined);
    // A swap that has timed out meanwhile may have taken one of them, and no other swap would find that out.
    return this.#byKey(this.history && answer);
  }

  /** It does not block, so it also goes to a history that is slow to answer. That itself warns if it fails. */
  write(key: string, value: unknown): void {
    const write = [key, value] as const;
    const done = (): void => {
      if (this.#lastWrite === write) this.#lastWrite = undefined;
    };
    const history = activeHistory();
    if (history) this.#lastWrite = write;
    history?.store.note(this.#prefix + key, value).then(done, done);
  }

  /** Blocks until all that `write` was given is on disk. */
  finishWriting(): void {
    if (this.#lastWrite) this.read(this.#lastWrite[0]);
    this.#lastWrite = undefined;
  }

  /** An error group, with all of this process's failures in it. */
  group(id: string): ErrorGroup | undefined {
    return this.#ask(({ recorder, store }, timeout) => {
      void recorder.flush();
      return store.querySync("groups", { id }, timeout)[0];
    });
  }

  #note(key: string, value: unknown, expected?: Expected): { before: Note | undefined } | undefined {
    if (this.history === undefined) this.write(key, value);
    return this.#ask(({ store }, timeout) => ({
      before: store.noteSync(this.#prefix + key, value, timeout, expected),
    }));
  }

  #ask<Answer>(question: (history: ActiveHistory, timeout: number) => Answer): Answer | undefined {
    const { history } = this;
    try {
      // The other half is for sending, should this be the end of the process.
      return history && question(history, exitLimit() / 2);
    } catch {
      this.#restsUntil = performance.now() + REST;
      return undefined;
    }
  }

  #byKey<Value>(notes: readonly Note[] = []): Map<string, Value> {
    return new Map(notes.map(({ key, value }) => [key.slice(this.#prefix.length), value as Value]));
  }
}
