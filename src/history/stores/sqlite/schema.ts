import type { Connection } from "./connection.js";

// docs/history-format.md describes the tables. A new kind of entry, field or fact needs no migration.

/** "gram", in the file's header. */
export const APPLICATION_ID = 0x6772616d;

/** Keeps `parts` true to a table. In `part` and `bytes`, `ROW` stands for the row. */
function measured(table: string, part: string, bytes: string): string {
  const add = (row: string, sign: string): string =>
    `INSERT INTO parts VALUES (${part}, ${sign}1, ${sign}(${bytes}))
     ON CONFLICT DO UPDATE SET count = count + excluded.count, bytes = bytes + excluded.bytes;`.replaceAll(
      "ROW",
      row,
    );
  return `
    CREATE TRIGGER ${table}_added AFTER INSERT ON ${table} BEGIN ${add("new", "+")} END;
    CREATE TRIGGER ${table}_removed AFTER DELETE ON ${table} BEGIN ${add("old", "-")} END;
    CREATE TRIGGER ${table}_changed AFTER UPDATE ON ${table} BEGIN ${add("old", "-")} ${add("new", "+")} END;`;
}

const DATA_BYTES = "length(CAST(ROW.data AS BLOB))";

/** Each leads to the next version of the format. Never change one that is released: add another. */
const MIGRATIONS: readonly ((db: Connection) => void)[] = [
  (db) =>
    db.exec(`
      CREATE TABLE parts (name TEXT PRIMARY KEY, count INTEGER NOT NULL, bytes INTEGER NOT NULL) WITHOUT ROWID;

      CREATE TABLE shapes (id INTEGER PRIMARY KEY, text TEXT NOT NULL UNIQUE);
      CREATE TABLE updates (
        id TEXT NOT NULL UNIQUE, time INTEGER NOT NULL, worth INTEGER NOT NULL, shape INTEGER NOT NULL,
        user INTEGER, chat INTEGER, duration REAL, first_reply REAL, extra INTEGER NOT NULL, data TEXT NOT NULL
      );
      CREATE INDEX updates_by_worth ON updates (worth, time);
      CREATE INDEX updates_by_shape ON updates (shape);
      CREATE INDEX updates_by_user ON updates (user, id) WHERE user IS NOT NULL;
      CREATE INDEX updates_by_chat ON updates (chat, id) WHERE chat IS NOT NULL;
      CREATE INDEX updates_by_duration ON updates (duration, id);
      CREATE INDEX updates_by_first_reply ON updates (first_reply, id) WHERE first_reply IS NOT NULL;
      CREATE INDEX updates_with_no_reply ON updates (id) WHERE first_reply IS NULL;
      CREATE INDEX updates_of_note ON updates (id) WHERE worth > 0;
      ${measured("updates", "'updates ' || ROW.worth", `220 + ROW.extra + ${DATA_BYTES}`)}

      CREATE TABLE entries (
        id TEXT NOT NULL UNIQUE, time INTEGER NOT NULL, worth INTEGER NOT NULL, kind TEXT NOT NULL,
        instance TEXT, user INTEGER, of_update TEXT, of_group TEXT, data TEXT NOT NULL
      );
      CREATE INDEX entries_by_worth ON entries (worth, time);
      CREATE INDEX entries_by_kind ON entries (kind, id);
      CREATE INDEX entries_by_instance ON entries (instance, kind, id);
      CREATE INDEX entries_by_user ON entries (user, kind, id) WHERE user IS NOT NULL;
      CREATE INDEX entries_by_update ON entries (of_update, kind, id) WHERE of_update IS NOT NULL;
      CREATE INDEX entries_by_group ON entries (of_group, kind, id) WHERE of_group IS NOT NULL;
      ${measured("entries", "'entries ' || ROW.worth", `280 + ${DATA_BYTES}`)}

      CREATE TABLE rollups (
        width INTEGER NOT NULL, series TEXT NOT NULL, time INTEGER NOT NULL, key TEXT NOT NULL, data TEXT NOT NULL,
        PRIMARY KEY (width, series, time, key)
      ) WITHOUT ROWID;
      CREATE INDEX rollups_by_time ON rollups (width, time);
      ${measured("rollups", "'rollups'", `60 + 2 * length(ROW.key) + ${DATA_BYTES}`)}

      CREATE TABLE facts (
        kind TEXT NOT NULL, key TEXT NOT NULL, time INTEGER NOT NULL, data TEXT NOT NULL, UNIQUE (kind, key)
      );
      CREATE INDEX facts_by_time ON facts (kind, time);
      ${measured("facts", "'facts ' || ROW.kind", `70 + 2 * length(ROW.key) + ${DATA_BYTES}`)}
    `),
];

export const FORMAT = MIGRATIONS.length;

/** Call it in a transaction, since another process may be doing the same. */
export function migrate(db: Connection): void {
  const pending = MIGRATIONS.slice(db.pragma("user_version"));
  if (pending.length === 0) return;
  for (const migration of pending) migration(db);
  db.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${FORMAT}`);
}

/** How long an entry should outlast others. */
export const WORTH = { ordinary: 0, notable: 1, rare: 2 } as const;
