import { previewOf } from "../../../history/content.js";
import type { LifeStepOf, UpdateEntry } from "../../../history/entry.js";
import type { Ask, UpdateFilter } from "../../../history/query.js";
import { thisInstance } from "../../../history/stamp.js";
import { culpritOf, stuckIn } from "../../../history/update.js";
import type { Replay, UpdateList, UpdateRow, UpdateView } from "../protocol.js";
import { writeTest } from "../replay/test-source.js";
import type { Source } from "../source.js";
import { scopeOf } from "./scope.js";

const DEFAULT_ROWS = 50;
const MAX_ROWS = 1000;

/** A page of the updates that pass every filter in `query`. */
export async function updates(source: Source, query: URLSearchParams): Promise<UpdateList> {
  const { history } = source;
  const asOf = Number(query.get("asOf")) || Date.now();
  const [page, thinned] = await Promise.all([
    history.query("updates", askOf(source, query)),
    history.query("thinned", {}),
  ]);
  return { rows: page.updates.map(rowOf), more: page.next !== undefined, next: page.next, asOf, thinned };
}

export async function update(source: Source, query: URLSearchParams): Promise<UpdateView | null> {
  const detail = await source.history.query("update", { id: query.get("id") ?? "" });
  if (detail === undefined) return null;
  const test = source.includeContent ? await testOf(source, detail) : undefined;
  return { ...detail, ...rowOf(detail), test, isLocal: detail.instance === thisInstance() };
}

/** An update may take megabytes, so the page asks for this each second, and for the update when this changes. */
export async function revision({ history }: Source, query: URLSearchParams): Promise<string> {
  const detail = await history.query("update", { id: query.get("id") ?? "" });
  if (detail === undefined) return "";
  const { outcome, spans, failures, unanswered, firstReply, payment } = detail;
  if (outcome === "running") return outcome;
  const ended = spans.filter(({ duration }) => duration !== undefined);
  return [outcome, ended.length, failures.length, unanswered, firstReply, payment?.state].join();
}

function askOf(source: Source, query: URLSearchParams): Ask<"updates"> {
  const text = (name: string): string | undefined => query.get(name) || undefined;
  const number = (name: string): number | undefined => (text(name) ? Number(text(name)) : undefined);
  const flag = (name: string): boolean | undefined => (text(name) ? true : undefined);
  const scope = scopeOf(source, query);
  const asOf = number("asOf");
  return {
    ...scope,
    until: asOf ? Math.min(asOf, scope.until ?? asOf) : scope.until,
    release: text("release"),
    instance: text("instance"),
    updateId: number("updateId"),
    command: text("command"),
    type: text("type"),
    chatId: number("chat"),
    userId: number("user"),
    minDuration: number("min"),
    // One that is no outcome matches nothing.
    outcome: text("outcome") as UpdateFilter["outcome"],
    group: text("fault"),
    method: text("method"),
    operation: text("operation"),
    reason: text("reason"),
    handler: text("handler"),
    failed: flag("failed"),
    diverted: flag("diverted"),
    unanswered: flag("unanswered"),
    noReply: flag("noReply"),
    payments: flag("payments"),
    search: text("q"),
    order: (["duration", "firstReply"] as const).find((order) => order === text("order")),
    // In a link to a paused list of an earlier version, `until` is an id.
    from: text("from") ?? (Number.isNaN(number("until")) ? text("until") : undefined),
    limit: Math.min(Math.max(Math.floor(number("limit") || DEFAULT_ROWS), 1), MAX_ROWS),
  };
}

export function rowOf(entry: UpdateEntry): UpdateRow {
  const { spans: _spans, errorDetails: _details, content, ...facts } = entry;
  return {
    ...facts,
    culprit: culpritOf(entry),
    stuckIn: stuckIn(entry),
    preview: content && previewOf(content),
  };
}

async function testOf(source: Source, entry: UpdateEntry): Promise<Replay> {
  const { history } = source;
  const { bot } = entry;
  const [methods, { entries }] = await Promise.all([
    history.query("totals", { series: "request", bot }),
    history.query("entries", { kind: "life", step: "identity", bot, limit: 1 }),
  ]);
  const [identity] = entries as LifeStepOf<"identity">[];
  const { botId, username } = source.bots().find((one) => one.bot === bot) ?? {};
  return writeTest(entry, {
    me: identity ? JSON.parse(identity.me) : { id: Number(botId) || undefined, username },
    ownMethods: methods.filter(({ counts }) => counts.count !== counts.inUpdates).map(({ name }) => name),
  });
}
