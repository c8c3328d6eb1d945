import { statSync } from "node:fs";
import { join } from "node:path";
import { limits } from "../../../util/limits.js";
import { Connection, type Driver } from "./connection.js";
import { Facts } from "./facts.js";
import { FILE, hasBoxes, makeFolder, sizeOf } from "./folder.js";
import { connectToRead, isShared } from "./reading.js";
import { APPLICATION_ID, FORMAT, migrate } from "./schema.js";
import { attempt, explain, troubleIn } from "./trouble.js";

export interface Settings {
  /** The folder, as an absolute path. */
  readonly path: string;
  readonly maxSize: number;
  readonly maxAge: number;
  readonly mode: "record" | "edit" | "read";
  readonly driver: Driver;
}

export const PAGE = 4096;
/** A claim that makes writers wait for longer, while `forget` writes the file anew. */
export const REWRITING = "gramscope:rewriting";
/** Milliseconds of one wait inside SQLite, where a thread cannot be stopped. */
const BUSY_TIMEOUT = 50;
/** How often one piece of work may begin again on a new file. `rm -r` can take the first new one too. */
const FRESH_STARTS = 2;

/** How `maxSize` is divided, in bytes, once the black boxes and SQLite's shared memory have theirs. */
export function budgetOf(maxSize: number): { log: number; file: number } {
  const room = Math.max(maxSize - limits.blackBoxBytes, 1_000_000) - 70_000;
  const log = Math.min(Math.floor(room / 4), 16_000_000);
  return { log, file: room - log };
}

/** The database, opened when it is needed and again after any change of file. Its errors are `HistoryError`s. */
export class HistoryFile {
  readonly #settings: Settings;
  readonly #file: string;
  #db: Connection | undefined;
  #identity: string | undefined;
  /** The state of a file that was found damaged. Nothing touches it until that changes. */
  #damaged: string | undefined;
  #wasLocked = false;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#file = join(settings.path, FILE);
  }

  /** Runs `work` on one snapshot. */
  read<T>(work: (db: Connection) => T): T {
    return this.use((db) => this.#transact(db, "BEGIN", work));
  }

  /** Keeps all that `work` does, or none of it. It may be run again. */
  write<T>(work: (db: Connection) => T): T {
    if (this.#settings.mode === "read") throw troubleIn(this.#settings.path, "reading");
    return this.use((db) => {
      // A reader that never ends would let the log grow for ever.
      if (this.#isLogLong()) this.emptyLog(db);
      const result = this.#transact(db, "BEGIN IMMEDIATE", work);
      this.#wasLocked = false;
      if (this.#isLogLong()) attempt(() => this.emptyLog(db));
      return result;
    });
  }

  /** Runs `work` outside a transaction, and again while another process holds a lock or if the file has changed. */
  use<T>(work: (db: Connection) => T): T {
    const began = performance.now();
    let freshStarts = 0;
    for (;;) {
      try {
        return work(this.#open());
      } catch (thrown) {
        // SQLite calls a file that was deleted under it read-only or broken.
        if (this.#hasChanged() && freshStarts++ < FRESH_STARTS) continue;
        const error = explain(this.#settings.path, thrown);
        if (error.trouble === "locked" && this.#mayWait(performance.now() - began)) continue;
        if (error.trouble === "locked") this.#wasLocked = true;
        else if (error.trouble !== "full") this.#disconnect();
        if (error.trouble === "damaged") this.#damaged = this.#state();
        throw error;
      }
    }
  }

  /** Moves the write-ahead log into the file, and cuts it to nothing. */
  emptyLog(db: Connection): void {
    if (db.get<{ busy: number }>("PRAGMA wal_checkpoint(TRUNCATE)")?.busy)
      throw troubleIn(this.#settings.path, "locked");
  }

  close(): void {
    const db = this.#db;
    if (db && this.#settings.mode !== "read") attempt(() => this.emptyLog(db));
    this.#disconnect();
  }

  #isLogLong(): boolean {
    return sizeOf(`${this.#file}-wal`) > budgetOf(this.#settings.maxSize).log * 0.6;
  }

  #mayWait(waited: number): boolean {
    // SQLite refuses some locks at once, without its own wait.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    // After one long wait in vain, the batches behind it must not each wait as long.
    if (waited < (this.#wasLocked ? BUSY_TIMEOUT : limits.lockPatience)) return true;
    const db = this.#db;
    return (attempt(() => db && new Facts(db, "claim").get(REWRITING))?.until ?? 0) > Date.now();
  }

  #transact<T>(db: Connection, begin: string, work: (db: Connection) => T): T {
    db.exec(begin);
    try {
      // A newer release may have migrated it since it was opened.
      if (db.pragma("user_version") > FORMAT) throw troubleIn(this.#settings.path, "newer");
      const result = work(db);
      db.exec("COMMIT");
      return result;
    } catch (error) {
      // After some errors SQLite has rolled back already.
      attempt(() => db.exec("ROLLBACK"));
      throw error;
    }
  }

  #open(): Connection {
    const { path, mode, driver } = this.#settings;
    if (this.#db && !this.#hasChanged()) return this.#db;
    this.#disconnect();
    if (this.#damaged !== undefined && this.#damaged === this.#state()) throw troubleIn(path, "damaged");
    if (mode === "record") makeFolder(path);
    else if (this.#state() === undefined) throw troubleIn(path, "missing");
    this.#identity = this.#identify();
    const db = mode === "read" ? connectToRead(driver, this.#file) : new Connection(driver, this.#file);
    try {
      this.#prepare(db);
    } catch (error) {
      attempt(() => db.close());
      throw error;
    }
    this.#db = db;
    return db;
  }

  #prepare(db: Connection): void {
    const { path, mode, maxSize } = this.#settings;
    db.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT}`);
    // Nothing is written before the file is known to be ours.
    const format = this.#transact(db, "BEGIN", () => {
      const isOurs = db.pragma("application_id") === APPLICATION_ID;
      if (!isOurs && db.get("SELECT 1 FROM sqlite_master LIMIT 1")) throw troubleIn(path, "damaged");
      return db.pragma("user_version");
    });
    // What a box says must be stored before a user can be forgotten.
    const mayBegin = mode === "record" || (mode === "edit" && hasBoxes(path));
    if (format === 0 && !mayBegin) throw troubleIn(path, "missing");
    if (mode === "read" && format < FORMAT) throw troubleIn(path, "older");
    if (mode === "read") return;

    const { log, file } = budgetOf(maxSize);
    if (format === 0) db.exec(`PRAGMA page_size = ${PAGE}; PRAGMA auto_vacuum = INCREMENTAL`);
    const pragmas = [
      "journal_mode = WAL",
      "synchronous = NORMAL",
      "secure_delete = ON",
      `wal_autocheckpoint = ${Math.ceil(log / 4 / PAGE)}`,
      `journal_size_limit = ${Math.ceil(log / 2)}`,
    ];
    // The command does not know the bot's bound.
    if (mode === "record") pragmas.push(`max_page_count = ${Math.min(Math.floor(file / PAGE), 2 ** 30)}`);
    for (const pragma of pragmas) db.exec(`PRAGMA ${pragma}`);
    if (format < FORMAT) this.#transact(db, "BEGIN IMMEDIATE", migrate);
  }

  /** Whether the file is gone, or is not as it was when it was last opened. */
  #hasChanged(): boolean {
    const identity = attempt(() => this.#identify());
    return identity === undefined || identity !== this.#identity;
  }

  /** What must stay the same for a connection to stay good. A reader that takes no locks sees no change. */
  #identify(): string | undefined {
    if (this.#settings.mode === "read" && !isShared(this.#file)) return this.#state();
    return statSync(this.#file, { throwIfNoEntry: false })?.ino.toString();
  }

  #state(): string | undefined {
    try {
      const { ino, size, mtimeMs } = statSync(this.#file);
      return `${ino} ${size} ${mtimeMs}`;
    } catch (error) {
      if (explain(this.#settings.path, error).trouble === "denied")
        throw troubleIn(this.#settings.path, "denied");
      return undefined;
    }
  }

  #disconnect(): void {
    attempt(() => this.#db?.close());
    this.#db = undefined;
  }
}
