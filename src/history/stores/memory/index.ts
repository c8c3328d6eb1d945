import { limits } from "../../../util/limits.js";
import { LruMap } from "../../../util/lru-map.js";
import type { Entry, FailureEntry, UpdateEntry } from "../../entry.js";
import { type ErrorGroup, withFailure, withVerdict } from "../../error-groups.js";
import { GroupIds } from "../../error-key.js";
import { wentWrong } from "../../failure.js";
import {
  checkUserId,
  countRemoved,
  isTheirs,
  mentions,
  nothingForgotten,
  withoutLatestWords,
  withoutUser,
} from "../../forget.js";
import { entryMatches, newestPage, overlaps, pageOfUpdates, updateMatcher } from "../../match.js";
import { type Expected, isAsExpected, listNotes, noteOf } from "../../notes.js";
import type { Answer, Ask, ListedEntry, Note, QueryName } from "../../query.js";
import { listReleases, type SeenProcess, type SeenRelease, Sightings } from "../../releases.js";
import { failureRollup, rollupsOf, wentWrongRollup } from "../../rollup.js";
import type { Batch, Forgotten, GroupChange, Store } from "../../store.js";
import { withLateFailure, withSequel } from "../../update.js";
import { noteBlock, noteVisit, UsageCount, type Visitor, visitorKey } from "../../usage.js";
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
  updates: 0.62,
  visitors: 0.02,
  notes: 0.01,
  sightings: 0.005,
  sequels: 0.005,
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
  readonly #groups: Table<{ group: ErrorGroup; userIds: number[]; latestUser?: number | undefined }>;
  readonly #groupIds: GroupIds;
  readonly #lists: Record<ListedEntry["kind"], Table<ListedEntry>>;
  /** The update of each sequel, by the sequel's id. */
  readonly #sequels: Table<{ id: string; update: string }>;
  readonly #visitors: Table<Visitor>;
  readonly #releases: Table<SeenRelease>;
  readonly #processes: Table<SeenProcess>;
  readonly #sightings: Sightings;
  readonly #notes: Table<Note>;
  readonly #claims = new LruMap<string, number>(limits.claims);

  constructor({ maxBytes, slowAfter }: MemoryOptions) {
    const budget = maxBytes - Rollups.FIXED_BYTES;
    const other = (share: number): Table<ListedEntry> => new Table(budget * SHARES.others * share);
    this.#updates = new UpdateLog(budget * SHARES.updates, slowAfter);
    this.#rollups = new Rollups(budget * SHARES.totals, budget * SHARES.slots);
    this.#groups = new Table(budget * SHARES.groups);
    this.#groupIds = new GroupIds(Math.ceil((budget * SHARES.places) / PLACE_BYTES));
    this.#sequels = new Table(budget * SHARES.sequels);
    this.#visitors = new Table(budget * SHARES.visitors);
    this.#releases = new Table((budget * SHARES.sightings) / 2);
    this.#processes = new Table((budget * SHARES.sightings) / 2);
    this.#sightings = new Sightings(this.#releases, this.#processes);
    this.#notes = new Table(budget * SHARES.notes);
    this.#lists = {
      failure: new Table(budget * SHARES.failure),
      payment: other(0.3),
      warning: other(0.3),
      life: other(0.3),
      verdict: other(0.1),
    };
  }

  async append(batch: Batch): Promise<GroupChange[]> {
    return this.#append(batch);
  }

  appendSync(batch: Batch): boolean {
    this.#append(batch);
    return true;
  }

  async query<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>> {
    return this.#answers[name](ask);
  }

  async claim(key: string, until: number): Promise<boolean> {
    if ((this.#claims.get(key) ?? 0) > Date.now()) return false;
    this.#claims.set(key, until);
    return true;
  }

  async note(key: string, value: unknown, expected?: Expected): Promise<Note | undefined> {
    const before = this.#notes.get(key);
    if (!isAsExpected(before, expected)) return before;
    if (value === undefined) this.#notes.delete(key);
    else this.#notes.set(key, noteOf(key, value));
    return before;
  }

  async forget(userId: number): Promise<Forgotten> {
    checkUserId(userId);
    const forgotten = nothingForgotten();
    this.#forgetEntries(userId, forgotten);
    for (const { group, userIds, latestUser } of this.#groups.rows()) {
      const wasTheirs = latestUser === userId;
      this.#groups.set(group.id, {
        group: withoutUser(wasTheirs ? withoutLatestWords(group) : group, userId, forgotten),
        userIds: userIds.filter((id) => id !== userId),
        latestUser: wasTheirs ? undefined : latestUser,
      });
    }
    for (const { id, bot } of this.#visitors.rows().filter(({ id }) => id === userId)) {
      this.#visitors.delete(visitorKey(id, bot));
      forgotten.usage++;
    }
    for (const { key, value } of this.#notes.rows()) {
      if (!mentions(JSON.stringify([key, value]), userId)) continue;
      this.#notes.delete(key);
      forgotten.mentions++;
    }
    return forgotten;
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
    thinned: () => this.#updates.thinned,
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
    usage: (ask) => {
      const count = new UsageCount(ask);
      for (const visitor of this.#visitors.rows().sort((a, b) => a.id - b.id)) count.add(visitor);
      return count.result(this.#rollups.totals({ ...ask, series: "command" }));
    },
    releases: (ask) => {
      const updates = this.#rollups.totals({ ...ask, series: "update", byRelease: true });
      return listReleases(this.#releases.rows(), updates, this.#answers.groups(ask), ask);
    },
    notes: ({ prefix }) => listNotes(this.#notes.rows(), prefix),
    size: () => {
      const facts = [
        this.#groups,
        this.#sequels,
        this.#visitors,
        this.#releases,
        this.#processes,
        this.#notes,
      ];
      const parts = [this.#updates, this.#rollups, ...facts, ...Object.values(this.#lists)];
      return { bytes: parts.reduce((sum, { bytes }) => sum + bytes, 0), updates: this.#updates.size };
    },
  };

  #append({ entries, rollups }: Batch): GroupChange[] {
    if (entries.length > 0 && entries.every((entry) => this.#has(entry))) return [];
    for (const rollup of rollups) {
      this.#rollups.add(rollup);
      this.#sightings.noteRelease(rollup);
    }
    const changes: GroupChange[] = [];
    const updates: UpdateEntry[] = [];
    for (const entry of entries) {
      if (this.#has(entry)) continue;
      const change = this.#add(entry);
      if (change) changes.push(change);
      if (entry.kind === "update") updates.push(entry);
    }
    for (const rollup of rollupsOf(updates)) this.#rollups.add(rollup);
    return changes;
  }

  #has({ kind, id }: Entry): boolean {
    if (kind === "block") return false;
    const rows = kind === "update" ? this.#updates : kind === "sequel" ? this.#sequels : this.#lists[kind];
    return rows.get(id) !== undefined;
  }

  #add(entry: Entry): GroupChange | undefined {
    this.#sightings.noteEntry(entry);
    if (entry.kind === "failure") return this.#addFailure(entry);
    if (entry.kind === "update") {
      this.#updates.put({ update: entry, failures: this.#failuresOf(entry) });
      noteVisit(this.#visitors, entry);
    } else if (entry.kind === "block") {
      noteBlock(this.#visitors, entry);
    } else if (entry.kind === "sequel") {
      this.#sequels.set(entry.id, { id: entry.id, update: entry.update });
      const row = this.#updates.get(entry.update);
      if (row) this.#updates.put({ update: withSequel(row.update, entry), failures: row.failures });
    } else {
      this.#lists[entry.kind].set(entry.id, entry);
      const row = entry.kind === "verdict" && this.#groups.get(entry.group);
      if (row) this.#groups.set(entry.group, { ...row, group: withVerdict(row.group, entry) });
    }
    return undefined;
  }

  #forgetEntries(userId: number, forgotten: Forgotten): void {
    const gone = new Set<unknown>();
    for (const { update, failures } of this.#updates.all()) {
      if (isTheirs(update, userId)) {
        gone.add(update.id);
        this.#updates.remove(update.id);
      } else {
        const others = failures.filter((failure) => !isTheirs(failure, userId));
        this.#updates.put({
          update: withoutUser(update, userId, forgotten),
          failures: withoutUser(others, userId, nothingForgotten()),
        });
      }
    }
    forgotten.updates = gone.size;
    for (const { id } of this.#sequels.rows().filter(({ update }) => gone.has(update))) {
      this.#sequels.delete(id);
      forgotten.sequels++;
    }
    for (const list of Object.values(this.#lists)) {
      for (const entry of list.rows()) {
        if (isTheirs(entry, userId) || gone.has(Reflect.get(entry, "update"))) {
          list.delete(entry.id);
          countRemoved(forgotten, entry.kind);
        } else list.set(entry.id, withoutUser(entry, userId, forgotten));
      }
    }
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
    if (row && !wentWrong(row.update)) this.#rollups.add(wentWrongRollup(row.update));
    if (row && row.failures.length < limits.errorsOfUpdate)
      this.#updates.put({
        update: withLateFailure(row.update, failure),
        failures: [...row.failures, failure],
      });

    const { group: before, userIds = [], latestUser } = this.#groups.get(failure.group) ?? {};
    const { userId } = failure;
    const isNewUser =
      userId !== undefined && userIds.length < limits.usersOfGroup && !userIds.includes(userId);
    if (isNewUser) userIds.push(userId);
    const after = withFailure(before, failure, { isNewUser, codeSince: this.#sightings.codeSince(failure) });
    this.#groups.set(failure.group, {
      group: after,
      userIds,
      latestUser: after.error === failure.error ? userId : latestUser,
    });
    return { failure, before, after };
  }
}
