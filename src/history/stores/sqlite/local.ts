import { nextTurn } from "../../../util/host/timers.js";
import { limits } from "../../../util/limits.js";
import { checkUserId } from "../../forget.js";
import { overlaps } from "../../match.js";
import { type Expected, isAsExpected, listNotes, noteOf } from "../../notes.js";
import type { Answer, Ask, Note, QueryName } from "../../query.js";
import { listReleases } from "../../releases.js";
import type { Batch, Forgotten, GroupChange, Store } from "../../store.js";
import { UsageCount } from "../../usage.js";
import { append } from "./append.js";
import type { Connection } from "./connection.js";
import { Facts } from "./facts.js";
import { budgetOf, HistoryFile, type Settings } from "./file.js";
import { sizeOfFolder } from "./folder.js";
import { forget } from "./forget.js";
import { listEntries, listUpdates, type Slice } from "./lists.js";
import { isFull, pruneOnce, shed } from "./prune.js";
import { timeline, totals } from "./rollups.js";
import { HistoryError, troubleIn } from "./trouble.js";
import { getDetail } from "./updates.js";

const VISITORS_IN_SLICE = 500;
/** Batches that are dropped to make room before an append. A file that is far too large shrinks in the background. */
const SHED_AT_ONCE = 50;

/** The store on the thread that calls it. A write is done when its method returns, and a query pauses often. */
export class LocalStore implements Store {
  readonly #settings: Settings;
  readonly #file: HistoryFile;
  readonly #onError: (error: HistoryError) => void;
  #isClosed = false;

  constructor(settings: Settings, onError: (error: HistoryError) => void) {
    this.#settings = settings;
    this.#file = new HistoryFile(settings);
    this.#onError = onError;
  }

  async append(batch: Batch): Promise<GroupChange[]> {
    return this.#append(batch);
  }

  appendSync(batch: Batch): boolean {
    try {
      this.#append(batch);
      return true;
    } catch {
      return false;
    }
  }

  async query<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>> {
    return this.#answers[name](ask);
  }

  async claim(key: string, until: number): Promise<boolean> {
    return this.#write((db) => {
      const claims = new Facts(db, "claim");
      if ((claims.get(key)?.until ?? 0) > Date.now()) return false;
      claims.set(key, { until: Math.min(until, Number.MAX_SAFE_INTEGER) });
      return true;
    });
  }

  async note(key: string, value: unknown, expected?: Expected): Promise<Note | undefined> {
    const note = noteOf(key, value);
    return this.#write((db) => {
      const notes = new Facts(db, "note");
      const before = notes.get(key);
      if (!isAsExpected(before, expected)) return before;
      notes.delete(key);
      if (value !== undefined) notes.set(key, note);
      notes.keepLatest(limits.notes);
      return before;
    });
  }

  async forget(userId: number): Promise<Forgotten> {
    checkUserId(userId);
    return this.#reporting(() => forget(this.#file, userId));
  }

  async prune(): Promise<boolean> {
    // Only the bot knows its bounds.
    return this.#settings.mode === "record" && this.#write((db) => pruneOnce(db, this.#settings));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#file.close();
  }

  readonly #slice: Slice = async (work) => {
    await nextTurn();
    return this.#reporting(() => this.#file.read(work));
  };

  readonly #answers: { [Name in QueryName]: (ask: Ask<Name>) => Promise<Answer<Name>> } = {
    updates: (ask) => listUpdates(this.#slice, ask),
    update: ({ id }) => this.#slice((db) => getDetail(db, id)),
    thinned: () => this.#slice((db) => new Facts(db, "thinned").get("")?.until),
    entries: (ask) => listEntries(this.#slice, ask),
    groups: (ask) => this.#slice((db) => listGroups(db, ask)),
    totals: (ask) => this.#slice((db) => totals(db, ask)),
    timeline: (ask) => this.#slice((db) => timeline(db, ask)),
    usage: (ask) => this.#usage(ask),
    releases: (ask) =>
      this.#slice((db) => {
        const updates = totals(db, { ...ask, series: "update", byRelease: true });
        return listReleases(new Facts(db, "release").rows(), updates, listGroups(db, ask), ask);
      }),
    notes: ({ prefix }) => this.#slice((db) => listNotes(new Facts(db, "note").rows(), prefix)),
    size: () =>
      this.#slice((db) => ({
        bytes: sizeOfFolder(this.#settings.path),
        updates:
          db.get<{ sum: number }>("SELECT total(count) AS sum FROM parts WHERE name LIKE 'updates %'")?.sum ??
          0,
      })),
  };

  async #usage(ask: Ask<"usage">): Promise<Answer<"usage">> {
    const count = new UsageCount(ask);
    for (let key: string | undefined = ""; key !== undefined; ) {
      const after: string = key;
      const rows = await this.#slice((db) => new Facts(db, "visitor").after(after, VISITORS_IN_SLICE));
      for (const { row } of rows) count.add(row);
      key = rows[VISITORS_IN_SLICE - 1]?.key;
    }
    return count.result(await this.#answers.totals({ ...ask, series: "command" }));
  }

  #append(batch: Batch): GroupChange[] {
    const settings = this.#settings;
    const write = (): GroupChange[] => this.#file.write((db) => append(db, batch, settings.maxAge));
    return this.#reporting(() => {
      if (settings.mode !== "record") return write();
      this.#makeRoom(0);
      try {
        return write();
      } catch (error) {
        if (!(error instanceof HistoryError) || error.trouble !== "full") throw error;
        // SQLite says the same of a full disk, and of a file that has reached its bound.
        const needed = 3 * JSON.stringify(batch).length;
        if (needed > budgetOf(settings.maxSize).file / 2) throw troubleIn(settings.path, "oversize");
        this.#makeRoom(needed);
        return write();
      }
    });
  }

  #makeRoom(incoming: number): void {
    const isTight = (db: Connection): boolean => isFull(db, this.#settings, incoming);
    for (let step = 0; step < SHED_AT_ONCE && this.#file.read(isTight); step++)
      if (!this.#file.write((db) => shed(db, this.#settings))) return;
  }

  #write<T>(work: (db: Connection) => T): T {
    return this.#reporting(() => this.#file.write(work));
  }

  #reporting<T>(work: () => T): T {
    if (this.#isClosed) throw troubleIn(this.#settings.path, "closed");
    try {
      return work();
    } catch (error) {
      if (error instanceof HistoryError) this.#onError(error);
      throw error;
    }
  }
}

function listGroups(db: Connection, ask: Ask<"groups">): Answer<"groups"> {
  const groups = new Facts(db, "group");
  return (ask.id === undefined ? groups.rows(ask.since) : [groups.get(ask.id)])
    .flatMap((row) => (row && overlaps(row.group, ask) ? row.group : []))
    .sort((a, b) => a.first - b.first);
}
