import { chmodSync, copyFileSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Connection, type Driver } from "./connection.js";
import { FILE } from "./folder.js";
import { attempt } from "./trouble.js";

/** Whether a writer has the file open, or had when it died. */
export function isShared(file: string): boolean {
  return existsSync(`${file}-shm`) && existsSync(`${file}-wal`);
}

/** With no writer, SQLite would make its side files, or fail where it cannot. This needs none. */
export function connectToRead(driver: Driver, file: string): Connection {
  if (isShared(file)) return new Connection(driver, file, []);
  const parameter = existsSync(`${file}-wal`) ? "vfs=unix-none" : "immutable=1";
  const db = attempt(() => new Connection(driver, file, [parameter]));
  db?.exec("PRAGMA locking_mode = EXCLUSIVE");
  return db ?? connectToCopy(driver, file);
}

/** For a driver that takes no URI. The copy is unlinked once it is open, so that no death leaves it behind. */
function connectToCopy(driver: Driver, file: string): Connection {
  const folder = mkdtempSync(join(tmpdir(), "gramscope-"));
  try {
    for (const end of ["", "-wal"].filter((end) => existsSync(file + end))) {
      copyFileSync(file + end, join(folder, FILE + end));
      chmodSync(join(folder, FILE + end), 0o600);
    }
    const db = new Connection(driver, join(folder, FILE));
    db.exec("PRAGMA locking_mode = EXCLUSIVE; PRAGMA user_version");
    return db;
  } finally {
    attempt(() => rmSync(folder, { recursive: true }));
  }
}
