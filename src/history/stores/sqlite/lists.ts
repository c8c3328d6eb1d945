import { limits } from "../../../util/limits.js";
import type { UpdateEntry } from "../../entry.js";
import { hasFailed } from "../../failure.js";
import { entryMatches, pageOfUpdates, updateMatcher } from "../../match.js";
import type { Answer, Ask, ListedEntry } from "../../query.js";
import { piecesOf, searchTerms } from "../../search.js";
import { firstIdAt } from "../../stamp.js";
import type { Connection, Value } from "./connection.js";
import { type UpdateRow, unpack, WITH_SHAPES } from "./updates.js";

// SQL only narrows, and match.ts decides. So a filter that this file does not know is slow, but right.

/** Runs `work` on a snapshot, after whatever else waits. A long query is many of these. */
export type Slice = <T>(work: (db: Connection) => T) => Promise<T>;

/** Rows that one slice looks at, and that it hands over. */
const EXAMINED = 2000;
const FETCHED = 100;
const AFTER_ALL_IDS = "\uffff";

type Condition = readonly [sql: string, ...values: Value[]];

interface Walk {
  readonly table: "updates" | "entries";
  readonly index?: string | undefined;
  /** What the index answers. */
  readonly range: readonly Condition[];
  /** A column that orders the rows before their id does. */
  readonly by?: string | undefined;
  readonly filters: readonly Condition[];
  /** The id to begin at. */
  readonly from?: string | undefined;
}

type Path = Omit<Walk, "table" | "filters">;

const sourceOf = (table: string, index: string | undefined): string =>
  index ? `${table} INDEXED BY ${index}` : table;

const allOf = (conditions: readonly Condition[]): Condition => [
  conditions.map(([sql]) => sql).join(" AND "),
  ...conditions.flatMap(([, ...values]) => values),
];

const given = (...conditions: Condition[]): Condition[] =>
  conditions.filter(([, ...values]) => !values.includes(undefined));

/** The rows of an index from its end, a slice at a time. */
async function* walk(
  slice: Slice,
  { table, index, range, by, filters, from }: Walk,
): AsyncIterable<UpdateRow> {
  const columns = [...(by ? [by] : []), `${table}.id`];
  const source = sourceOf(table, index);
  const keys = columns.map((column, at) => `${column} AS key${at}`).join();
  const order = columns.map((column) => `${column} DESC`).join();
  const compare = (sign: string, key: Value[]): Condition => [
    `(${columns}) ${sign} (${key.map(() => "?")})`,
    ...key,
  ];
  const keyOf = (row: object): Value[] => columns.map((_, at) => Reflect.get(row, `key${at}`));
  const select = <Row>(db: Connection, head: string, conditions: Condition[], limit: string): Row[] => {
    const [where, ...values] = allOf(conditions);
    return db.all(`SELECT ${head} WHERE ${where} ORDER BY ${order} LIMIT ${limit}`, ...values);
  };
  const body = table === "updates" ? `text, data FROM ${source} CROSS ${WITH_SHAPES}` : `data FROM ${source}`;
  // The range comes last, since SQLite takes the first of two bounds on one column.
  const within = (...bounds: Condition[]): Condition[] => [...bounds, ...range];

  let start = compare("<=", [...(by ? [Number.MAX_VALUE] : []), from ?? AFTER_ALL_IDS]);
  for (;;) {
    const { rows, last } = await slice((db) => {
      const [end] = select<object>(db, `${keys} FROM ${source}`, within(start), `1 OFFSET ${EXAMINED}`);
      const stretch = end ? within(start, compare(">=", keyOf(end))) : within(start);
      const rows = select<UpdateRow>(db, `${keys}, ${body}`, [...stretch, ...filters], String(FETCHED));
      return { rows, last: rows[FETCHED - 1] ?? end };
    });
    yield* rows;
    if (last === undefined) return;
    start = compare("<", keyOf(last));
  }
}

const inTime = ({ since, until }: Ask<"updates">): Condition[] =>
  given(["time >= ?", since], ["time <= ?", until]);

/** No entry's id is older than its time. */
const idsSince = (table: string, since: number | undefined): Condition[] =>
  since !== undefined && since > 0 ? [[`${table}.id >= ?`, firstIdAt(since)]] : [];

export async function listEntries(slice: Slice, ask: Ask<"entries">): Promise<Answer<"entries">> {
  const links = [
    ["entries_by_update", "of_update", ask.update],
    ["entries_by_user", "user", ask.userId],
    ["entries_by_group", "of_group", ask.group],
    ["entries_by_instance", "instance", ask.instance],
  ] as const;
  const [index = "entries_by_kind", column, value] = links.find((link) => link[2] !== undefined) ?? [];
  const range = [
    ...given(["kind = ?", ask.kind], [`${column} = ?`, value]),
    ...idsSince("entries", ask.since),
  ];
  const entries: ListedEntry[] = [];
  for await (const row of walk(slice, {
    table: "entries",
    index,
    range,
    filters: inTime(ask),
    from: ask.from,
  })) {
    const entry: ListedEntry = JSON.parse(row.data);
    if (!entryMatches(entry, ask)) continue;
    if (entries.length >= ask.limit) return { entries, next: entry.id };
    entries.push(entry);
  }
  return { entries, next: undefined };
}

export async function listUpdates(slice: Slice, ask: Ask<"updates">): Promise<Answer<"updates">> {
  const { order = "newest", limit, from } = ask;
  const matches = updateMatcher(ask);
  const matching = async function* (path: Path, ...more: Condition[]): AsyncIterable<UpdateEntry> {
    for await (const row of walk(slice, {
      table: "updates",
      ...path,
      filters: [...more, ...filtersOf(ask)],
    })) {
      const update = unpack(row);
      if (matches(update)) yield update;
    }
  };
  const path = await slice((db) => pathFor(db, ask));
  if (order === "newest") {
    const updates = await take(matching({ ...path, from }), 0, limit + 1);
    return { updates: updates.slice(0, limit), next: updates[limit]?.id };
  }
  if (await slice((db) => isShort(db, path)))
    return pageOfUpdates(await take(matching(path), 0, EXAMINED), ask);

  const by = order === "duration" ? "duration" : "first_reply";
  const longest = matching(
    { index: `updates_by_${by}`, by, range: [[`${by} IS NOT NULL`]] },
    ...idsSince("updates", ask.since),
  );
  const skipped = Number(from) || 0;
  const updates = await take(longest, skipped, limit + 1);
  return {
    updates: updates.slice(0, limit),
    next: updates.length > limit ? String(skipped + limit) : undefined,
  };
}

async function take<Row>(rows: AsyncIterable<Row>, skipped: number, count: number): Promise<Row[]> {
  const taken: Row[] = [];
  let seen = 0;
  for await (const row of rows) if (seen++ >= skipped && taken.push(row) >= count) break;
  return taken;
}

/** The index that leaves the fewest updates to look at, newest first. */
function pathFor(db: Connection, ask: Ask<"updates">): Path {
  const { userId, chatId, outcome = "" } = ask;
  const along = (index: string | undefined, ...range: Condition[]): Path => ({
    index,
    range: [...range, ...idsSince("updates", ask.since)],
  });
  const has = (column: string): boolean =>
    !!db.get(`SELECT 1 FROM updates WHERE ${column} = ? LIMIT 1`, chatId);
  if (userId !== undefined) return along("updates_by_user", ["user = ?", userId]);
  // A chat that has its user's id is kept only as that user.
  if (chatId !== undefined && !has("chat")) return along("updates_by_user", ["user = ?", chatId]);
  if (chatId !== undefined && !has("user")) return along("updates_by_chat", ["chat = ?", chatId]);
  if (outcome === "failed" || hasFailed({ outcome }) || ask.payments || ask.group !== undefined)
    return along("updates_of_note", ["worth > 0"]);
  return ask.noReply ? along("updates_with_no_reply", ["first_reply IS NULL"]) : along(undefined);
}

/** Whether a path has so few updates that it is quicker to sort them all. */
function isShort(db: Connection, { index, range }: Path): boolean {
  const [where, ...values] = allOf([["TRUE"], ...range]);
  return !db.get(
    `SELECT 1 FROM ${sourceOf("updates", index)} WHERE ${where} LIMIT 1 OFFSET ${FETCHED * 5}`,
    ...values,
  );
}

function filtersOf(ask: Ask<"updates">): Condition[] {
  const { bot, instance, release, type, handler, method, outcome, updateId } = ask;
  const names = [
    bot,
    instance,
    release,
    type,
    handler,
    method,
    ask.reason,
    outcome === "failed" ? undefined : outcome,
  ];
  const terms = searchTerms(ask.search).flatMap(piecesOf).slice(0, limits.searchTerms);
  return [
    ...inTime(ask),
    ...(ask.noReply ? [["first_reply IS NULL"] as const] : []),
    ...given(
      ["user = ?", ask.userId],
      ["coalesce(chat, user) = ?", ask.chatId],
      ["instr(text, ?)", ask.payments ? "successful_payment" : undefined],
      ["instr(text || data, ?)", ask.sentTo?.toString()],
      ["instr(text, ?)", JSON.stringify(ask.command)],
      ["duration >= ?", ask.minDuration],
      ["instr(data, ?)", updateId?.toString()],
      [
        "EXISTS (SELECT 1 FROM entries INDEXED BY entries_by_update WHERE of_update = updates.id AND of_group = ?)",
        ask.group,
      ],
      ...names.map((name): Condition => ["instr(text, ?)", JSON.stringify(name)]),
      ...terms.map((term): Condition => ["instr(lower(text || data), ?)", term]),
    ),
  ];
}
