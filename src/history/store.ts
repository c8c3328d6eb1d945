import type { Entry, FailureEntry } from "./entry.js";
import type { ErrorGroup } from "./error-groups.js";
import type { Expected } from "./notes.js";
import type { Answer, Ask, Note, QueryName, Readable } from "./query.js";
import type { Rollup } from "./rollup.js";

export interface Batch {
  /** In the order that they were made. A failure comes before the update that it ended. */
  readonly entries: readonly Entry[];
  readonly rollups: readonly Rollup[];
}

/** What one failure did to its group. */
export interface GroupChange {
  readonly failure: FailureEntry;
  readonly before: ErrorGroup | undefined;
  readonly after: ErrorGroup;
}

/** How much `forget` removed. */
export interface Forgotten {
  updates: number;
  sequels: number;
  failures: number;
  payments: number;
  /** Calls to the user in others' updates. They stay, with no chat and no content. */
  calls: number;
  /** One for each bot that they used. */
  usage: number;
  /** Other records that named them. */
  mentions: number;
}

/** Rows by key, as each store has them for what it works out from entries. */
export interface Rows<Row> {
  get(key: string): Row | undefined;
  set(key: string, row: Row): void;
}

/** For a caller that may have no event loop left. Each waits for earlier requests too, and throws after `timeout` ms. */
export interface Blocking {
  querySync<Name extends QueryName>(name: Name, ask: Ask<Name>, timeout: number): Answer<Name>;
  noteSync(key: string, value: unknown, timeout: number, expected?: Expected): Note | undefined;
}

/** Keeps entries within a bound. `test/history/store-contract.ts` holds every store to this. */
export interface Store extends Readable {
  /**
   * Keeps all of a batch or none of it. A query that is asked afterwards sees it. An entry whose id is there
   * already does nothing, and nor do the roll-ups of a batch that has only such entries.
   */
  append(batch: Batch): Promise<GroupChange[]>;
  /** For a process that is exiting. It waits for earlier batches too, and tells whether this one was kept in `timeout` ms. */
  appendSync(batch: Batch, timeout: number): boolean;
  /** True for only one of all who ask for `key`, until the time that this one gave has passed. */
  claim(key: string, until: number): Promise<boolean>;
  /**
   * Keeps a small JSON value under `key`, or removes it if that is undefined. The oldest notes make room. It gives the
   * note that it replaced, which only one of all who ask at once can get. A note that is not as `expected` stays.
   */
  note(key: string, value: unknown, expected?: Expected): Promise<Note | undefined>;
  /** Removes all that tells of a user. Totals name nobody, and stay. */
  forget(userId: number): Promise<Forgotten>;
  /** Drops a little of what is over its bounds, and tells whether there is more to drop. */
  prune(): Promise<boolean>;
  close(): Promise<void>;
}
