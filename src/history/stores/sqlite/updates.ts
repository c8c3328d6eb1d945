import { limits } from "../../../util/limits.js";
import { isObject } from "../../../util/values.js";
import type { FailureEntry, UpdateEntry } from "../../entry.js";
import type { UpdateDetail } from "../../query.js";
import { isNotable, isPayment } from "../../update.js";
import type { Connection } from "./connection.js";
import { WORTH } from "./schema.js";

// Most of an update is the same as in thousands of others: its fields, and the names and sites of its steps.
// That shape is kept once, with a 0 in the place of each value that the update's own row holds.

/** Texts that differ from one update to the next. Every number is taken to differ too. */
const OWN_TEXTS = new Set([
  "id",
  "traceId",
  "chargeId",
  "content",
  "payload",
  "result",
  "description",
  "errors",
  "errorDetails",
]);
const SLOW_AFTER = 1000;

export interface UpdateRow {
  readonly text: string;
  readonly data: string;
}

export const WITH_SHAPES = "JOIN shapes ON shapes.id = shape";

export function unpack({ text, data }: UpdateRow): UpdateEntry {
  const values: unknown[] = JSON.parse(data);
  let next = 0;
  return JSON.parse(text, (_, value) => (value === 0 ? values[next++] : value));
}

function pack(update: UpdateEntry): UpdateRow {
  const values: unknown[] = [];
  // Copied, because `JSON.stringify` with a replacer takes several times as long.
  const shapeOf = (value: unknown, key = ""): unknown => {
    if (value === undefined) return value;
    if (typeof value === "number" || OWN_TEXTS.has(key)) {
      // Only timings have fractions, and a microsecond is enough for those.
      values.push(typeof value === "number" && value % 1 !== 0 ? Math.round(value * 1000) / 1000 : value);
      return 0;
    }
    if (Array.isArray(value)) return value.map((item) => shapeOf(item));
    if (!isObject(value)) return value;
    const shape = { ...value };
    for (const field in shape) shape[field] = shapeOf(shape[field], field);
    return shape;
  };
  return { text: JSON.stringify(shapeOf(update)), data: JSON.stringify(values) };
}

export function getUpdate(db: Connection, id: string): UpdateEntry | undefined {
  const row = db.get<UpdateRow>(`SELECT text, data FROM updates ${WITH_SHAPES} WHERE updates.id = ?`, id);
  return row && unpack(row);
}

export function getDetail(db: Connection, id: string): UpdateDetail | undefined {
  const update = getUpdate(db, id);
  const sql = "SELECT data FROM entries WHERE of_update = ? AND kind = 'failure' ORDER BY id LIMIT ?";
  return update && { ...update, failures: db.parsed<FailureEntry>(sql, id, limits.errorsOfUpdate) };
}

/** The ids of shapes by their text, for as long as no update is deleted. */
export type ShapeIds = Map<string, number | undefined>;

export function putUpdate(db: Connection, update: UpdateEntry, shapes: ShapeIds = new Map()): void {
  const { id, time, userId, chatId, duration, firstReply } = update;
  const { text, data } = pack(update);
  const findShape = () => db.get<{ id: number }>("SELECT id FROM shapes WHERE text = ?", text)?.id;
  const known = shapes.get(text) ?? findShape();
  if (known === undefined) db.run("INSERT INTO shapes (text) VALUES (?)", text);
  const shape = known ?? findShape();
  shapes.set(text, shape);
  // The first update of a shape is charged for it, and for its index.
  const extra = known === undefined ? 2 * text.length : 0;
  const chat = chatId === userId ? undefined : chatId;
  const row = [id, time, worthOf(db, update), shape, userId, chat, duration, firstReply];
  db.run("INSERT INTO updates VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", ...row, extra, data);
}

export function changeUpdate(db: Connection, id: string, how: (update: UpdateEntry) => UpdateEntry): void {
  const before = getUpdate(db, id);
  const after = before && how(before);
  if (after === undefined || after === before) return;
  deleteUpdates(db, "id = ?", id);
  putUpdate(db, after);
}

/** Deletes the updates that meet `condition`, with the shapes that only they had. Gives their number. */
export function deleteUpdates(db: Connection, condition: string, ...values: (string | number)[]): number {
  const rows = db.all<{ shape: number }>(`DELETE FROM updates WHERE ${condition} RETURNING shape`, ...values);
  for (const shape of new Set(rows.map((row) => row.shape)))
    db.run(
      "DELETE FROM shapes WHERE id = ? AND NOT EXISTS (SELECT 1 FROM updates WHERE shape = ?)",
      shape,
      shape,
    );
  return rows.length;
}

/** An update lasts as long as its rare failure or its payment. */
function worthOf(db: Connection, update: UpdateEntry): number {
  if (update.outcome === "interrupted" || isPayment(update)) return WORTH.rare;
  // One with a failure has its error, and so is notable.
  if (!isNotable(update, SLOW_AFTER)) return WORTH.ordinary;
  const sql = "SELECT 1 FROM entries INDEXED BY entries_by_update WHERE of_update = ? AND worth = ? LIMIT 1";
  return db.get(sql, update.id, WORTH.rare) ? WORTH.rare : WORTH.notable;
}
