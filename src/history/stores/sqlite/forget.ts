import { limits } from "../../../util/limits.js";
import type { Entry } from "../../entry.js";
import {
  countRemoved,
  isTheirs,
  mentions,
  nothingForgotten,
  withoutLatestWords,
  withoutUser,
} from "../../forget.js";
import type { Forgotten } from "../../store.js";
import type { Connection } from "./connection.js";
import { Facts } from "./facts.js";
import { type HistoryFile, REWRITING } from "./file.js";
import { changeUpdate, deleteUpdates } from "./updates.js";

export function forget(file: HistoryFile, userId: number): Forgotten {
  const claim = (until: number): void => file.write((db) => new Facts(db, "claim").set(REWRITING, { until }));
  claim(Date.now() + limits.rewritePatience);
  try {
    const forgotten = file.write((db) => removeRows(db, userId));
    // Even with `secure_delete`, a page keeps stray copies of rows that once moved out of it.
    file.use((db) => db.exec("PRAGMA temp_store = FILE; VACUUM"));
    return forgotten;
  } finally {
    // First, so that a reader which never lets go cannot make this wait for its own claim.
    file.use((db) => new Facts(db, "claim").delete(REWRITING));
    file.use((db) => file.emptyLog(db));
  }
}

function removeRows(db: Connection, userId: number): Forgotten {
  const forgotten = nothingForgotten();
  const digits = String(userId);
  const idsIn = (table: string): string[] =>
    db.all<{ id: string }>(`SELECT id FROM ${table} WHERE instr(data, ?)`, digits).map(({ id }) => id);

  const theirs = "user = ? OR chat = ?";
  const ofTheirUpdates = `DELETE FROM entries WHERE of_update IN (SELECT id FROM updates WHERE ${theirs}) RETURNING kind`;
  for (const { kind } of db.all<{ kind: string }>(ofTheirUpdates, userId, userId))
    countRemoved(forgotten, kind);
  forgotten.updates = deleteUpdates(db, theirs, userId, userId);
  for (const id of idsIn("updates")) changeUpdate(db, id, (update) => withoutUser(update, userId, forgotten));

  for (const id of idsIn("entries")) {
    for (const entry of db.parsed<Entry>("SELECT data FROM entries WHERE id = ?", id)) {
      if (isTheirs(entry, userId)) {
        db.run("DELETE FROM entries WHERE id = ?", id);
        countRemoved(forgotten, entry.kind);
      } else {
        // A sequel's call has been counted in its update.
        const kept = withoutUser(entry, userId, entry.kind === "sequel" ? nothingForgotten() : forgotten);
        db.run(
          "UPDATE entries SET user = nullif(user, ?), data = ? WHERE id = ?",
          userId,
          JSON.stringify(kept),
          id,
        );
      }
    }
  }
  removeFacts(db, userId, forgotten);
  return forgotten;
}

function removeFacts(db: Connection, userId: number, forgotten: Forgotten): void {
  const remove = (kind: string): number =>
    db.run("DELETE FROM facts WHERE kind = ? AND key >= ? AND key < ?", kind, `${userId} `, `${userId}!`);
  forgotten.usage = remove("visitor");
  remove("met");

  const groups = new Facts(db, "group");
  for (const row of groups.rows()) {
    const wasTheirs = row.userId === userId;
    const group = withoutUser(wasTheirs ? withoutLatestWords(row.group) : row.group, userId, forgotten);
    if (group !== row.group) groups.set(group.id, { group, userId: wasTheirs ? undefined : row.userId });
  }
  const notes = new Facts(db, "note");
  for (const { key, value } of notes.rows()) {
    if (!mentions(JSON.stringify([key, value]), userId)) continue;
    notes.delete(key);
    forgotten.mentions++;
  }
}
