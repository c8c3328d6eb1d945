import type { Entry, FailureEntry } from "./entry.js";
import type { ErrorGroup } from "./error-groups.js";
import type { Readable } from "./query.js";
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

/** Keeps entries within a bound. `test/history/store-contract.ts` holds every store to this. */
export interface Store extends Readable {
  /** Keeps all of a batch or none of it. A query that is asked afterwards sees it. */
  append(batch: Batch): Promise<GroupChange[]>;
  /** True for only one of all who ask for `key`, until the time that this one gave has passed. */
  claim(key: string, until: number): Promise<boolean>;
  /** Drops a little of what is over its bounds, and tells whether there is more to drop. */
  prune(): Promise<boolean>;
  close(): Promise<void>;
}
