import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { onTestFinished } from "vitest";
import { Connection } from "../../src/history/stores/sqlite/connection.js";
import { findDriver } from "../../src/history/stores/sqlite/driver.js";
import { openStore } from "../../src/history/stores/sqlite/index.js";

/** test/package/history-store.test.ts names the other two. */
export const DRIVERS = (process.env.SQLITE_DRIVERS ?? "libsql").split(",");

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

/** Each file of a folder, with its bytes. Another process reads them: closing a file here would drop this one's locks. */
export function filesIn(folder) {
  const read = (name) => execFileSync("cat", [join(folder, name)], { maxBuffer: 1e9 }).toString("latin1");
  return Object.fromEntries(readdirSync(folder).map((name) => [name, read(name)]));
}

/** A plain connection to a history's file, as another program would have. */
export function connect(folder, driver) {
  const db = new Connection(findDriver(driver), join(folder, "history.db"));
  db.exec("PRAGMA busy_timeout = 20000");
  return db;
}

/** Runs `work` while nobody may write in `folder`. Modes do not bind root, so root becomes another user. */
export async function whileReadOnly(folder, work) {
  const isRoot = process.geteuid() === 0;
  chmodSync(dirname(folder), 0o755);
  for (const name of readdirSync(folder)) chmodSync(join(folder, name), 0o444);
  chmodSync(folder, 0o555);
  if (isRoot) process.seteuid(65_534);
  try {
    return await work();
  } finally {
    if (isRoot) process.seteuid(0);
    chmodSync(folder, 0o700);
  }
}

/** Bundles `sqlite-writer.ts` as a user's bundler would, into a folder from which the drivers can be found. */
export function bundleWriter(format = "esm") {
  const root = fileURLToPath(new URL("../..", import.meta.url));
  mkdirSync(join(root, ".tmp"), { recursive: true });
  const folder = mkdtempSync(join(root, ".tmp", "writer-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const outfile = join(folder, format === "esm" ? "writer.mjs" : "writer.cjs");
  const entryPoints = [join(root, "test/history/sqlite-writer.ts")];
  buildSync({ entryPoints, outfile, format, bundle: true, minify: true, platform: "node" });
  return outfile;
}
