import type { Subscriber } from "../core/public.js";
import { startTimer, type Timer } from "../util/host/timers.js";
import { limits } from "../util/limits.js";
import { collectAll, Tallies, UpdateCollector, type UpdateOptions } from "./collect.js";
import type { Entry, FailureEntry } from "./entry.js";
import { pageOfUpdates, updateMatcher } from "./match.js";
import type { Answer, Ask, QueryName, Readable } from "./query.js";
import type { Batch, GroupChange, Store } from "./store.js";

export interface RecorderOptions extends UpdateOptions {
  /** Told when the store refuses a batch. */
  readonly onError: (error: unknown) => void;
  /** Hands each entry over at once. That suits a store in memory, whose bound a waiting batch would pass. */
  readonly unbatched?: boolean | undefined;
  readonly onGroupChange?: ((change: GroupChange) => void) | undefined;
}

/** Collects this process's entries into a store, in batches. Its answers also have the updates in progress. */
export class Recorder implements Readable {
  readonly subscriber: Subscriber;
  readonly updates: UpdateCollector;
  readonly #store: Store;
  readonly #options: RecorderOptions;
  readonly #tallies = new Tallies((count) => this.#noteWaiting(count));
  #entries: Entry[] = [];
  #timer: Timer | undefined;

  constructor(store: Store, options: RecorderOptions) {
    const add = (entry: Entry): void => this.add(entry);
    this.#store = store;
    this.#options = options;
    this.updates = new UpdateCollector(add, options);
    this.subscriber = collectAll(add, this.updates, this.#tallies);
  }

  add(entry: Entry): void {
    if (this.#options.unbatched) void this.#append({ entries: [entry], rollups: [] });
    else this.#noteWaiting(this.#entries.push(entry));
  }

  /** Hands what waits to the store. It never rejects. */
  async flush(): Promise<void> {
    this.#timer?.cancel();
    this.#timer = undefined;
    const batch = { entries: this.#entries, rollups: this.#tallies.take() };
    if (batch.entries.length + batch.rollups.length === 0) return;
    this.#entries = [];
    await this.#append(batch);
  }

  async #append(batch: Batch): Promise<void> {
    try {
      for (const change of await this.#store.append(batch)) this.#options.onGroupChange?.(change);
    } catch (error) {
      this.#options.onError(error);
    }
  }

  async query<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>> {
    // In one turn, or an update that ends in between would be missed or come twice.
    const running = name === "updates" || name === "update" ? this.updates.running() : [];
    await this.flush();
    if (name === "updates") return (await this.#withRunning(ask as Ask<"updates">, running)) as Answer<Name>;
    const live = running.find(({ id }) => id === (ask as Ask<"update">).id);
    if (live === undefined) return this.#store.query(name, ask);
    return { ...live, failures: await this.#failuresOf(live.id) } as Answer<Name>;
  }

  async #withRunning(ask: Ask<"updates">, running: Answer<"updates">["updates"]): Promise<Answer<"updates">> {
    const stored = await this.#store.query("updates", ask);
    // How long they will take is not known yet, so only the order `newest` has a place for them.
    if (ask.group !== undefined || (ask.order ?? "newest") !== "newest") return stored;
    const isNew = ({ id }: { id: string }): boolean =>
      id > (stored.next ?? "") && !stored.updates.some((one) => one.id === id);
    const page = pageOfUpdates([...stored.updates, ...running.filter(isNew).filter(updateMatcher(ask))], ask);
    return { updates: page.updates, next: page.next ?? stored.next };
  }

  async #failuresOf(update: string): Promise<FailureEntry[]> {
    const { entries } = await this.#store.query("entries", {
      kind: "failure",
      update,
      limit: limits.errorsOfUpdate,
    });
    return entries.reverse() as FailureEntry[];
  }

  #noteWaiting(count: number): void {
    if (count >= limits.batchEntries) void this.flush();
    this.#timer ??= startTimer(limits.batchDelay, () => void this.flush());
  }
}
