import { previewOf } from "../../../history/content.js";
import type { UpdateEntry } from "../../../history/entry.js";
import type { Ask, UpdateFilter } from "../../../history/query.js";
import { stamp } from "../../../history/stamp.js";
import { stuckIn } from "../../../history/update.js";
import type { Replay, UpdateList, UpdateRow, UpdateView } from "../protocol.js";
import { writeTest } from "../replay/test-source.js";
import type { Source } from "../source.js";
import { scopeOf } from "./scope.js";

const DEFAULT_ROWS = 50;
const MAX_ROWS = 1000;

/** The newest updates that pass every filter in `query`. */
export async function updates(source: Source, query: URLSearchParams): Promise<UpdateList> {
  const lastId = stamp({ bot: "", time: Date.now() }).id;
  const page = await source.history.query("updates", { ...askOf(query), ...scopeOf(source, query) });
  return { rows: page.updates.map(rowOf), more: page.next !== undefined, lastId };
}

export async function update(source: Source, query: URLSearchParams): Promise<UpdateView | null> {
  const detail = await source.history.query("update", { id: query.get("id") ?? "" });
  if (detail === undefined) return null;
  const test = source.includeContent ? await testOf(source, detail) : undefined;
  return { ...detail, ...rowOf(detail), test };
}

function askOf(query: URLSearchParams): Ask<"updates"> {
  const text = (name: string): string | undefined => query.get(name) || undefined;
  const number = (name: string): number | undefined => (text(name) ? Number(text(name)) : undefined);
  return {
    type: text("type"),
    chatId: number("chat"),
    userId: number("user"),
    minDuration: number("min"),
    // One that is no outcome matches nothing.
    outcome: text("outcome") as UpdateFilter["outcome"],
    group: text("fault"),
    method: text("method"),
    handler: text("handler"),
    search: text("q"),
    from: text("from"),
    limit: Math.min(Math.max(Math.floor(number("limit") || DEFAULT_ROWS), 1), MAX_ROWS),
  };
}

export function rowOf(entry: UpdateEntry): UpdateRow {
  const { spans: _, content, ...facts } = entry;
  return { ...facts, stuckIn: stuckIn(entry), preview: content && previewOf(content) };
}

async function testOf(source: Source, entry: UpdateEntry): Promise<Replay> {
  const { botId, username } = source.bots().find(({ bot }) => bot === entry.bot) ?? {};
  const methods = await source.history.query("totals", { series: "request", bot: entry.bot });
  return writeTest(entry, { botId, username, methods: methods.map(({ name }) => name) });
}
