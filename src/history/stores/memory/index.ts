import { limits } from "../../../util/limits.js";
import { LruMap } from "../../../util/lru-map.js";
import type { Entry, FailureEntry, UpdateEntry } from "../../entry.js";
import { type ErrorGroup, withFailure, withVerdict } from "../../error-groups.js";
import { GroupIds } from "../../error-key.js";
import { entryMatches, newestPage, overlaps, pageOfUpdates, updateMatcher } from "../../match.js";
import type { Answer, Ask, ListedEntry, QueryName } from "../../query.js";
import { failureRollup } from "../../rollup.js";
import type { Batch, GroupChange, Store } from "../../store.js";
import { withLateFailure, withSequel } from "../../update.js";
import { Rollups } from "./rollups.js";
import { Table } from "./table.js";
import { UpdateLog } from "./update-log.js";

export interface MemoryOptions {
  readonly maxBytes: number;
  /** Milliseconds from which an update is kept as long as a failed one. */
  readonly slowAfter: number;
}

/** How the bytes are divided. */
const SHARES = {
  updates: 0.66,
  totals: 0.11,
  slots: 0.05,
  groups: 0.07,
  places: 0.01,
  failure: 0.05,
  others: 0.05,
};
const PLACE_BYTES = 500;

/** The store of one process, which forgets all when that ends. It makes room as it goes, so it never needs pruning. */
export class MemoryStore implements Store {
  readonly #updates: UpdateLog;
  readonly #rollups: Rollups;
  readonly #groups: Table<{ group: ErrorGroup; userIds: number[] }>;
  readonly #groupIds: GroupIds;
  readonly #lists: Record<ListedEntry["kind"], Table<ListedEntry>>;
  readonly #claims = new LruMap<string, number>(limits.claims);

  constructor({ maxBytes, slowAfter }: MemoryOptions) {
    const budget = maxBytes - Rollups.FIXED_BYTES;
    const other = (share: number): Table<ListedEntry> => new Table(budget * SHARES.others * share);
    this.#updates = new UpdateLog(budget * SHARES.updates, slowAfter);
    this.#rollups = new Rollups(budget * SHARES.totals, budget * SHARES.slots);
    this.#groups = new Table(budget * SHARES.groups);
    this.#groupIds = new GroupIds(Math.ceil((budget * SHARES.places) / PLACE_BYTES));
    this.#lists = {
      failure: new Table(budget * SHARES.failure),
      payment: other(0.3),
      warning: other(0.3),
      life: other(0.3),
      verdict: other(0.1),
    };
  }

  async append({ entries, rollups }: Batch): Promise<GroupChange[]> {
    for (const rollup of rollups) this.#rollups.add(rollup);
    return entries.flatMap((entry) => this.#add(entry) ?? []);
  }

  async query<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>> {
    return this.#answers[name](ask);
  }

  async claim(key: string, until: number): Promise<boolean> {
    if ((this.#claims.get(key) ?? 0) > Date.now()) return false;
    this.#claims.set(key, until);
    return true;
  }

  async prune(): Promise<boolean> {
    return false;
  }

  async close(): Promise<void> {}

  readonly #answers: { [Name in QueryName]: (ask: Ask<Name>) => Answer<Name> } = {
    updates: (ask) => {
      const matches = updateMatcher(ask);
      const rows = this.#updates
        .all()
        .filter(
          ({ failures }) => ask.group === undefined || failures.some(({ group }) => group === ask.group),
        );
      return pageOfUpdates(rows.map(({ update }) => update).filter(matches), ask);
    },
    update: ({ id }) => {
      const row = this.#updates.get(id);
      return row && { ...row.update, failures: row.failures };
    },
    entries: (ask) => {
      const matching = this.#lists[ask.kind].rows().filter((entry) => entryMatches(entry, ask));
      const { rows: entries, next } = newestPage(matching, ask);
      return { entries, next };
    },
    groups: (ask) =>
      this.#groups
        .rows()
        .map(({ group }) => group)
        .filter((group) => overlaps(group, ask) && (ask.id ?? group.id) === group.id)
        .sort((a, b) => a.first - b.first),
    totals: (ask) => this.#rollups.totals(ask),
    timeline: (ask) => this.#rollups.timeline(ask),
    size: () => {
      const parts = [this.#updates, this.#rollups, this.#groups, ...Object.values(this.#lists)];
      return { bytes: parts.reduce((sum, { bytes }) => sum + bytes, 0), updates: this.#updates.size };
    },
  };

  #add(entry: Entry): GroupChange | undefined {
    if (entry.kind === "failure") return this.#addFailure(entry);
    if (entry.kind === "update") {
      this.#updates.put({ update: entry, failures: this.#failuresOf(entry) });
    } else if (entry.kind === "sequel") {
      const row = this.#updates.get(entry.update);
      if (row) this.#updates.put({ update: withSequel(row.update, entry), failures: row.failures });
    } else {
      this.#lists[entry.kind].set(entry.id, entry);
      const row = entry.kind === "verdict" && this.#groups.get(entry.group);
      if (row) this.#groups.set(entry.group, { ...row, group: withVerdict(row.group, entry) });
    }
    return undefined;
  }

  #failuresOf({ id, errors }: UpdateEntry): FailureEntry[] {
    const all = errors.length === 0 ? [] : (this.#lists.failure.rows() as FailureEntry[]);
    return all.filter(({ update }) => update === id).slice(0, limits.errorsOfUpdate);
  }

  #addFailure(entry: FailureEntry): GroupChange {
    const failure = { ...entry, group: this.#groupIds.of(entry.error.key) };
    this.#lists.failure.set(failure.id, failure);
    this.#rollups.add(failureRollup(failure));
    const row = failure.update === undefined ? undefined : this.#updates.get(failure.update);
    if (row && row.failures.length < limits.errorsOfUpdate)
      this.#updates.put({
        update: withLateFailure(row.update, failure),
        failures: [...row.failures, failure],
      });

    const { group: before, userIds = [] } = this.#groups.get(failure.group) ?? {};
    const { userId } = failure;
    const isNewUser =
      userId !== undefined && userIds.length < limits.usersOfGroup && !userIds.includes(userId);
    if (isNewUser) userIds.push(userId);
    const after = withFailure(before, failure, { isNewUser, codeSince: performance.timeOrigin });
    this.#groups.set(failure.group, { group: after, userIds });
    return { failure, before, after };
  }
}
