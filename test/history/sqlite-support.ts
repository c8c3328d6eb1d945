import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { findDriver } from "../../src/history/stores/sqlite/driver.js";
import { openStore } from "../../src/history/stores/sqlite/index.js";

/** The drivers that this runtime has. libsql is always one, and test/package/history-store.test.ts runs the others. */
export const DRIVERS = ["node:sqlite", "libsql", "better-sqlite3"].filter((name) => {
  try {
    return findDriver(name);
  } catch (error) {
    if (name === "libsql") throw error;
    return false;
  }
});

/** The path of a folder that is not there yet, and is removed after the test. */
export function newFolder() {
  const parent = mkdtempSync(join(tmpdir(), "gramscope store #"));
  onTestFinished(() => rmSync(parent, { recursive: true, force: true }));
  return join(parent, "history");
}

/** A store that is closed after the test, with the errors that it told of. */
export function open(path, options = {}) {
  const errors = [];
  const store = openStore({ path, mode: "record", onError: (error) => errors.push(error), ...options });
  onTestFinished(() => store.close());
  return { store, errors, add: (...entries) => store.append({ entries, rollups: [] }) };
}
