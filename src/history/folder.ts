import { rmSync } from "node:fs";
import { resolve } from "node:path";
import type { MessagePort } from "node:worker_threads";
import { deathIn, entriesOf, livingIn, updatesIn } from "./black-box/remains.js";
import { readBoxes } from "./black-box/shelf.js";
import { isTheirs } from "./forget.js";
import type { Expected } from "./notes.js";
import type { Answer, Ask, LivingProcess, Note, QueryName, Readable } from "./query.js";
import { thisInstance } from "./stamp.js";
import type { Batch, Blocking, Forgotten, GroupChange, Store } from "./store.js";
import { MemoryStore } from "./stores/memory/index.js";
import { HistoryError, openStore, type StoreOptions } from "./stores/sqlite/index.js";
import { ThreadedStore } from "./stores/sqlite/threaded.js";
import { queryWith, type Unstored } from "./unstored.js";

export const DEFAULT_BOUNDS = { maxSize: 500_000_000, maxAge: 30 * 24 * 3_600_000 } as const;

export type FolderOptions = Omit<StoreOptions, "path" | "mode">;

/**
 * The history in a folder: its store, and what the black boxes say beside it. So its answers have the updates that
 * are `running`, and the deaths that no process has recovered yet. Nothing is opened until it is first used.
 */
export function openFolder(path: string, mode: StoreOptions["mode"], options: FolderOptions = {}): Folder {
  return new Folder({ ...options, path: resolve(path), mode });
}

export class Folder implements Store, Blocking {
  readonly #options: StoreOptions;
  #opened: Store | undefined;

  constructor(options: StoreOptions) {
    this.#options = options;
  }

  /** Opens the store now. It throws if there is no SQLite. */
  open(): Store {
    this.#opened ??= openStore(this.#options);
    return this.#opened;
  }

  async query<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>> {
    const store: Readable = { query: (name, ask) => this.#stored(name, ask) };
    if (name !== "updates" && name !== "update" && name !== "entries") return store.query(name, ask);
    // The boxes first: what leaves one is in the store by then.
    return queryWith(store, this.#inBoxes(), name, ask);
  }

  living(): LivingProcess[] {
    return readBoxes(this.#options.path)
      .filter(({ living }) => living)
      .map(livingIn);
  }

  async append(batch: Batch): Promise<GroupChange[]> {
    return this.open().append(batch);
  }

  appendSync(batch: Batch, timeout: number): boolean {
    return this.open().appendSync(batch, timeout);
  }

  async claim(key: string, until: number): Promise<boolean> {
    return this.open().claim(key, until);
  }

  async note(key: string, value: unknown, expected?: Expected): Promise<Note | undefined> {
    return this.open().note(key, value, expected);
  }

  querySync<Name extends QueryName>(name: Name, ask: Ask<Name>, timeout: number): Answer<Name> {
    return this.#blocking().querySync(name, ask, timeout);
  }

  noteSync(key: string, value: unknown, timeout: number, expected?: Expected): Note | undefined {
    return this.#blocking().noteSync(key, value, timeout, expected);
  }

  async forget(userId: number): Promise<Forgotten> {
    // A dead process's box would keep the user, and bring them back when it is recovered.
    for (const box of readBoxes(this.#options.path)) {
      const death = box.living ? undefined : deathIn(box);
      if (!death?.updates.some((update) => isTheirs(update, userId))) continue;
      await this.append({ entries: entriesOf(death), rollups: [] });
      rmSync(box.file, { force: true });
    }
    return this.open().forget(userId);
  }

  async prune(): Promise<boolean> {
    return this.open().prune();
  }

  visitThread(): MessagePort | undefined {
    return this.#opened instanceof ThreadedStore ? this.#opened.visit() : undefined;
  }

  async close(): Promise<void> {
    await this.#opened?.close();
  }

  /** A first start has its box a moment before its database, and may die in between. */
  async #stored<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>> {
    try {
      return await this.open().query(name, ask);
    } catch (error) {
      const isMissing = error instanceof HistoryError && error.trouble === "missing";
      if (!isMissing || readBoxes(this.#options.path).length === 0) throw error;
      return new MemoryStore({ maxBytes: DEFAULT_BOUNDS.maxSize, slowAfter: Infinity }).query(name, ask);
    }
  }

  #blocking(): Blocking {
    const store = this.open();
    if (store instanceof ThreadedStore) return store;
    throw new Error("Only a history that records has a thread to wait for");
  }

  #inBoxes(): Unstored {
    const boxes = readBoxes(this.#options.path);
    const deaths = boxes.flatMap((box) => (!box.living && deathIn(box)) || []);
    // A process that records knows more of its own updates than its box does.
    const own = this.#options.mode === "record" ? thisInstance() : undefined;
    const running = boxes
      .filter(({ living, process }) => living && process.instance !== own)
      .flatMap((box) => updatesIn(box, "running"));
    return {
      updates: [...running, ...deaths.flatMap(({ updates }) => updates)],
      entries: deaths.flatMap(({ starts, payments, end }) => [...starts, ...payments, end]),
    };
  }
}
