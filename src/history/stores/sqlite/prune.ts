import type { Connection } from "./connection.js";
import { Facts } from "./facts.js";
import { budgetOf, PAGE, type Settings } from "./file.js";
import { ageRollups, shedRollups } from "./rollups.js";
import { deleteUpdates } from "./updates.js";

/** The part of the file that pruning aims at. The rest takes what comes in between. */
const FULL = 0.9;

/**
 * When the file is full, the part that is largest for its weight loses its oldest rows. So a flood of one
 * kind costs mostly its own rows, and what is rare goes last.
 */
const WEIGHTS: Record<string, number> = {
  "updates 0": 30,
  "updates 1": 30,
  "updates 2": 300,
  "entries 0": 10,
  "entries 1": 10,
  "entries 2": 300,
  rollups: 15,
  "facts visitor": 20,
  "facts met": 5,
  "facts floor": Infinity,
  "facts thinned": Infinity,
};
const OTHER_WEIGHT = 50;

interface Part {
  readonly name: string;
  readonly count: number;
  readonly bytes: number;
}

const partsOf = (db: Connection): Part[] => db.all("SELECT name, count, bytes FROM parts WHERE count > 0");

/** Whether `incoming` more bytes would leave too little room. */
export function isFull(db: Connection, { maxSize }: Settings, incoming = 0): boolean {
  const used = (db.pragma("page_count") - db.pragma("freelist_count")) * PAGE;
  return used + incoming > budgetOf(maxSize).file * FULL;
}

/** Drops one small batch that is over a bound, and tells whether there was any. */
export function pruneOnce(db: Connection, settings: Settings): boolean {
  return (isFull(db, settings) && shed(db, settings)) || age(db, settings) || shrink(db, settings);
}

/** Makes a little room, and tells whether it could. */
export function shed(db: Connection, settings: Settings): boolean {
  const excess = ({ name, bytes }: Part): number => bytes / (WEIGHTS[name] ?? OTHER_WEIGHT);
  const [part] = partsOf(db).sort((a, b) => excess(b) - excess(a));
  if (part === undefined) return false;
  const limit = batchOf(part, settings);
  if (part.name === "rollups") return shedRollups(db, limit) > 0;
  const [table, worth = ""] = part.name.split(" ");
  const sql =
    "SELECT max(time) AS time FROM (SELECT time FROM updates WHERE worth = ? ORDER BY time LIMIT ?)";
  const newest = table === "updates" ? db.get<{ time: number }>(sql, worth, limit)?.time : undefined;
  const dropped = drop(db, part, Number.MAX_SAFE_INTEGER, limit);
  // Afterwards, since a full file has no room for the note before.
  const thinned = new Facts(db, "thinned");
  if (newest) thinned.set("", { until: Math.max(newest, thinned.get("")?.until ?? 0) });
  return dropped > 0;
}

function age(db: Connection, settings: Settings): boolean {
  const now = Date.now();
  return partsOf(db).some((part) => {
    const limit = batchOf(part, settings);
    if (part.name === "rollups") return ageRollups(db, settings.maxAge, limit) > 0;
    return drop(db, part, part.name === "facts claim" ? now : now - settings.maxAge, limit) > 0;
  });
}

/** Rows that take a few milliseconds, and whose pages fit in the write-ahead log. */
function batchOf({ count, bytes }: Part, { maxSize }: Settings): number {
  return Math.min(Math.ceil(budgetOf(maxSize).log / 30 / (bytes / count)), 200);
}

function drop(db: Connection, { name }: Part, before: number, limit: number): number {
  const [table, which = ""] = name.split(" ");
  const column = table === "facts" ? "kind" : "worth";
  const oldest = `rowid IN (SELECT rowid FROM ${table} WHERE ${column} = ? AND time < ? ORDER BY time LIMIT ?)`;
  if (table === "updates") return deleteUpdates(db, oldest, which, before, limit);
  return db.run(`DELETE FROM ${table} WHERE ${oldest}`, which, before, limit);
}

/** Gives free pages back to the disk, once `maxSize` has been lowered. */
function shrink(db: Connection, { maxSize }: Settings): boolean {
  const pages = db.pragma("page_count");
  if (pages * PAGE <= budgetOf(maxSize).file) return false;
  // Some drivers stop it after one page.
  db.exec("PRAGMA incremental_vacuum(1);".repeat(50));
  // SQLite takes no limit below the file's size, so it follows the file down.
  db.exec(`PRAGMA max_page_count = ${Math.floor(budgetOf(maxSize).file / PAGE)}`);
  return db.pragma("page_count") < pages;
}
