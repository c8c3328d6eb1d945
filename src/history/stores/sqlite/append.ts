import { limits } from "../../../util/limits.js";
import type { Entry, FailureEntry, UpdateEntry, VerdictEntry } from "../../entry.js";
import { withFailure, withVerdict } from "../../error-groups.js";
import { groupOf } from "../../error-key.js";
import { wentWrong } from "../../failure.js";
import { Sightings } from "../../releases.js";
import { failureRollup, type Rollup, rollupsOf, wentWrongRollup } from "../../rollup.js";
import type { Batch, GroupChange } from "../../store.js";
import { withLateFailure, withSequel } from "../../update.js";
import { noteBlock, noteVisit } from "../../usage.js";
import type { Connection } from "./connection.js";
import { Buffered, Facts } from "./facts.js";
import { addRollups } from "./rollups.js";
import { WORTH } from "./schema.js";
import { changeUpdate, putUpdate, type ShapeIds } from "./updates.js";

/** Writes a batch, in the caller's transaction. */
export function append(db: Connection, batch: Batch, maxAge: number): GroupChange[] {
  const releases = new Buffered(new Facts(db, "release"));
  const processes = new Buffered(new Facts(db, "process"));
  const visitors = new Buffered(new Facts(db, "visitor"));
  const sightings = new Sightings(releases, processes);
  const changes: GroupChange[] = [];
  const rollups: Rollup[] = [];
  const updates: UpdateEntry[] = [];
  const shapes: ShapeIds = new Map();
  const known = knownIds(db, batch.entries);
  if (batch.entries.length > 0 && batch.entries.every(({ id }) => known.has(id))) return [];

  for (const entry of batch.entries) {
    if (known.has(entry.id)) continue;
    known.add(entry.id);
    // Any other kind may change an update, and so delete its shape.
    if (entry.kind !== "update") shapes.clear();
    sightings.noteEntry(entry);
    if (entry.kind === "update") {
      putUpdate(db, entry, shapes);
      noteVisit(visitors, entry, Date.now() - maxAge);
      updates.push(entry);
    } else if (entry.kind === "failure") {
      const change = addFailure(db, entry, sightings.codeSince(entry));
      changes.push(change);
      rollups.push(failureRollup({ ...entry, group: change.after.id }));
      if (entry.update === undefined) continue;
      changeUpdate(db, entry.update, (update) => {
        if (!wentWrong(update)) rollups.push(wentWrongRollup(update));
        return withLateFailure(update, entry);
      });
    } else if (entry.kind === "block") {
      noteBlock(visitors, entry);
    } else {
      addOther(db, entry);
    }
  }
  for (const rollup of batch.rollups) sightings.noteRelease(rollup);
  addRollups(db, [...batch.rollups, ...rollups, ...rollupsOf(updates)]);
  for (const rows of [releases, processes, visitors]) rows.save();
  return changes;
}

/** The ids of those that the store has already. */
function knownIds(db: Connection, entries: readonly Entry[]): Set<string> {
  const sql = `SELECT value FROM json_each(?)
    WHERE EXISTS (SELECT 1 FROM updates WHERE updates.id = value)
       OR EXISTS (SELECT 1 FROM entries WHERE entries.id = value)`;
  const rows = db.all<{ value: string }>(sql, JSON.stringify(entries.map(({ id }) => id)));
  return new Set(rows.map(({ value }) => value));
}

/** Any kind that needs nothing special is kept and listed as it is. */
function addOther(db: Connection, entry: Entry): void {
  const worths: Record<string, number> = { payment: WORTH.rare, verdict: WORTH.rare, life: WORTH.notable };
  const worth = worths[entry.kind] ?? WORTH.ordinary;
  insert(db, entry, worth);
  const update = Reflect.get(entry, "update");
  if (entry.kind === "verdict") applyVerdict(db, entry);
  else if (entry.kind === "sequel") changeUpdate(db, update, (before) => withSequel(before, entry));
  else if (worth === WORTH.rare) db.run("UPDATE updates SET worth = ? WHERE id = ?", worth, update);
}

function insert(db: Connection, entry: Entry, worth: number): void {
  const { id, time, kind, instance } = entry;
  const links = ["userId", "update", "group"].map((field) => Reflect.get(entry, field));
  const sql = "INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
  db.run(sql, id, time, worth, kind, instance, ...links, JSON.stringify(entry));
}

function applyVerdict(db: Connection, verdict: VerdictEntry): void {
  const groups = new Facts(db, "group");
  const row = groups.get(verdict.group);
  if (row) groups.set(verdict.group, { ...row, group: withVerdict(row.group, verdict) });
}

function addFailure(db: Connection, entry: FailureEntry, codeSince: number): GroupChange {
  const failure = { ...entry, group: groupIdOf(db, entry) };
  const { time, userId, group: id } = failure;
  const groups = new Facts(db, "group");
  const met = new Facts(db, "met");
  const row = groups.get(id);
  const before = row?.group;
  const isNewUser = userId !== undefined && (before === undefined || !met.get(`${userId} ${id}`));
  if (userId !== undefined) met.set(`${userId} ${id}`, { last: time });
  const after = withFailure(before, failure, { isNewUser, codeSince });
  groups.set(id, { group: after, userId: after.error === failure.error ? userId : row?.userId });

  // Of an error that floods, the first few are rare, and then ever fewer.
  const isRare =
    after.count <= limits.rareFailures ||
    Number.isInteger(Math.log2(after.count)) ||
    after.state !== before?.state;
  insert(db, failure, isRare ? WORTH.rare : WORTH.ordinary);
  return { failure, before, after };
}

function groupIdOf(db: Connection, { error: { key }, time }: FailureEntry): string {
  const places = new Facts(db, "place");
  const { messages = [], last = time } = places.get(key.place) ?? {};
  const { id, admitted } = groupOf(key, messages);
  places.set(key.place, {
    messages: admitted ? [...messages, key.message] : messages,
    last: Math.max(last, time),
  });
  return id;
}
