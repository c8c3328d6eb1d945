import type { ErrorGroup } from "../../error-groups.js";
import type { Note } from "../../query.js";
import type { SeenProcess, SeenRelease } from "../../releases.js";
import type { Rows } from "../../store.js";
import type { Visitor } from "../../usage.js";
import type { Connection } from "./connection.js";

/** What is worked out from entries and outlasts them, and what processes tell each other. */
interface Kinds {
  /** With the user of its latest error. */
  group: { readonly group: ErrorGroup; readonly userId?: number | undefined };
  /** The messages that have a group at one place. */
  place: { readonly messages: readonly string[]; readonly last: number };
  /** That a user has met an error. */
  met: { readonly last: number };
  visitor: Visitor;
  release: SeenRelease;
  process: SeenProcess;
  note: Note;
  claim: { readonly until: number };
  /** The time from which the roll-ups of one width are whole. */
  floor: { readonly from: number };
  /** The time of the newest update that has made room. It is one row, with an empty key. */
  thinned: { readonly until: number };
}

/** The time by which each ages. */
const TIMES: { [Kind in keyof Kinds]: (row: Kinds[Kind]) => number } = {
  group: ({ group }) => Math.max(group.last, group.stateSince),
  place: ({ last }) => last,
  met: ({ last }) => last,
  visitor: ({ last }) => last,
  release: ({ last }) => last,
  process: ({ last }) => last,
  note: ({ time }) => time,
  claim: ({ until }) => until,
  thinned: ({ until }) => until,
  floor: () => Number.MAX_SAFE_INTEGER,
};

/** The facts of one kind, by key. */
export class Facts<Kind extends keyof Kinds> implements Rows<Kinds[Kind]> {
  readonly #db: Connection;
  readonly #kind: Kind;

  constructor(db: Connection, kind: Kind) {
    this.#db = db;
    this.#kind = kind;
  }

  get(key: string): Kinds[Kind] | undefined {
    const sql = "SELECT data FROM facts WHERE kind = ? AND key = ?";
    const row = this.#db.get<{ data: string }>(sql, this.#kind, key);
    return row && JSON.parse(row.data);
  }

  set(key: string, row: Kinds[Kind]): void {
    this.#db.run(
      "INSERT INTO facts VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET time = excluded.time, data = excluded.data",
      this.#kind,
      key,
      TIMES[this.#kind](row),
      JSON.stringify(row),
    );
  }

  delete(key: string): void {
    this.#db.run("DELETE FROM facts WHERE kind = ? AND key = ?", this.#kind, key);
  }

  /** Those that have changed since a time. */
  rows(since = 0): Kinds[Kind][] {
    return this.#db.parsed("SELECT data FROM facts WHERE kind = ? AND time >= ?", this.#kind, since);
  }

  /** The next few in the order of their keys. */
  after(key: string, limit: number): { key: string; row: Kinds[Kind] }[] {
    const sql = "SELECT key, data FROM facts WHERE kind = ? AND key > ? ORDER BY key LIMIT ?";
    return this.#db
      .all<{ key: string; data: string }>(sql, this.#kind, key, limit)
      .map(({ key, data }) => ({ key, row: JSON.parse(data) }));
  }

  keepLatest(count: number): void {
    this.#db.run(
      `DELETE FROM facts WHERE rowid IN
       (SELECT rowid FROM facts WHERE kind = ? ORDER BY time DESC, rowid DESC LIMIT -1 OFFSET ?)`,
      this.#kind,
      count,
    );
  }
}

/** Rows that are read and written once in a batch, however often they change. */
export class Buffered<Row> implements Rows<Row> {
  readonly #rows: Rows<Row>;
  readonly #changed = new Map<string, Row>();

  constructor(rows: Rows<Row>) {
    this.#rows = rows;
  }

  get(key: string): Row | undefined {
    return this.#changed.get(key) ?? this.#rows.get(key);
  }

  set(key: string, row: Row): void {
    this.#changed.set(key, row);
  }

  save(): void {
    for (const [key, row] of this.#changed) this.#rows.set(key, row);
  }
}
