import type { Subscriber } from "../core/public.js";
import { allSent, startTimer, type Timer } from "../util/host/timers.js";
import { limits } from "../util/limits.js";
import { plainBytesOf } from "./collect/open-update.js";
import { ProcessLife } from "./collect/process.js";
import { collectAll, combine, Tallies, UpdateCollector, type UpdateOptions } from "./collect.js";
import type { Entry } from "./entry.js";
import type { Answer, Ask, LivingProcess, QueryName, Readable } from "./query.js";
import { thisInstance } from "./stamp.js";
import type { Batch, GroupChange, Store } from "./store.js";
import { queryWith } from "./unstored.js";

export interface RecorderOptions extends UpdateOptions {
  /** Told when the store refuses a batch. */
  readonly onError: (error: unknown) => void;
  /** For a store in memory, the bytes of entries that may wait for their batch. */
  readonly batchBytes?: number | undefined;
  readonly onGroupChange?: ((change: GroupChange) => void) | undefined;
  /** Told of each entry as it is added. */
  readonly onEntry?: ((entry: Entry) => void) | undefined;
}

/** Collects this process's entries into a store, in batches. Its answers also have the updates in progress. */
export class Recorder implements Readable {
  readonly subscriber: Subscriber;
  readonly updates: UpdateCollector;
  readonly life: ProcessLife;
  readonly #store: Store;
  readonly #options: RecorderOptions;
  readonly #tallies = new Tallies((count) => this.#noteWaiting(count));
  readonly #entries: Entry[] = [];
  #entriesBytes = 0;
  #timer: Timer | undefined;
  readonly #appending = new Set<Promise<boolean>>();

  constructor(store: Store, options: RecorderOptions) {
    const add = (entry: Entry): void => this.add(entry);
    this.#store = store;
    this.#options = options;
    this.updates = new UpdateCollector(add, options);
    this.life = new ProcessLife(add);
    this.subscriber = combine(this.life.subscriber, collectAll(add, this.updates, this.#tallies));
  }

  add(entry: Entry): void {
    const { batchBytes = Infinity, includeContent } = this.#options;
    this.#noteWaiting(this.#entries.push(entry));
    this.#entriesBytes += (includeContent ? undefined : plainBytesOf(entry)) ?? Infinity;
    if (this.#entriesBytes > batchBytes) void this.#append({ entries: this.#takeEntries(), rollups: [] });
    if (entry.kind === "update" && entry.outcome === "interrupted") this.life.noteCutShort(entry);
    this.#options.onEntry?.(entry);
  }

  /** Hands what waits to the store. It gives a promise only if the store has yet to answer, and never rejects. */
  flush(): boolean | Promise<boolean> {
    const batch = this.take();
    if (batch.entries.length + batch.rollups.length > 0) {
      const appended = this.#append(batch);
      this.#appending.add(appended);
      void appended.then(() => this.#appending.delete(appended));
    }
    return this.#appending.size === 0 || allSent([...this.#appending]);
  }

  /** What waits, for a caller that stores it itself. */
  take(): Batch {
    this.#timer?.cancel();
    this.#timer = undefined;
    return { entries: this.#takeEntries(), rollups: this.#tallies.take() };
  }

  #takeEntries(): Entry[] {
    this.#entriesBytes = 0;
    return this.#entries.splice(0);
  }

  async #append(batch: Batch): Promise<boolean> {
    try {
      for (const change of await this.#store.append(batch)) this.#options.onGroupChange?.(change);
      return true;
    } catch (error) {
      this.#options.onError(error);
      return false;
    }
  }

  async query<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>> {
    // In one turn, or an update that ends in between would be missed or come twice.
    const updates = name === "updates" || name === "update" ? this.updates.running() : [];
    await this.flush();
    return queryWith(this.#store, { updates }, name, ask);
  }

  living(): LivingProcess[] {
    const others = this.#store.living?.() ?? [];
    const own = others.find(({ instance }) => instance === thisInstance());
    return [
      ...others.filter((one) => one !== own),
      { memory: own?.memory, instance: thisInstance(), bots: this.life.bots() },
    ];
  }

  #noteWaiting(count: number): void {
    if (count >= limits.batchEntries) void this.flush();
    this.#timer ??= startTimer(limits.batchDelay, () => void this.flush());
  }
}
