import { limits } from "../util/limits.js";
import type { Stamp, UpdateEntry } from "./entry.js";
import { hasFailed } from "./failure.js";
import { isStep } from "./operation.js";
import type { Answer, Ask, EntryFilter, ListedEntry, Scope, UpdateFilter } from "./query.js";
import { hasNoReply, isPayment, withoutContent } from "./update.js";

// What each filter means. A store may narrow by an index first, and then asks these.

export function isInScope({ bot, time }: Pick<Stamp, "bot" | "time">, scope: Scope): boolean {
  return overlaps({ bot, first: time, last: time }, scope);
}

export function overlaps(row: { bot: string; first: number; last: number }, scope: Scope): boolean {
  const { bot = row.bot, since = -Infinity, until = Infinity } = scope;
  return row.bot === bot && row.last >= since && row.first <= until;
}

export function entryMatches(entry: ListedEntry, filter: EntryFilter): boolean {
  return (
    isInScope(entry, filter) &&
    hasFields(entry, filter, ["kind", "step", "instance", "group", "userId", "update"])
  );
}

const UPDATE_FIELDS = ["instance", "release", "updateId", "type", "chatId", "userId"] as const;

/** The test for all of `filter` but its `group`, which only a store can tell. */
export function updateMatcher(filter: UpdateFilter): (update: UpdateEntry) => boolean {
  const { outcome, handler, method, minDuration, noReply, payments } = filter;
  const terms = searchTerms(filter.search);
  const ran = ({ spans }: UpdateEntry, isCall: boolean, name: string): boolean =>
    spans.some((span) => span.name === name && (isCall ? span.kind === "request" : isStep(span)));
  return (update) =>
    isInScope(update, filter) &&
    (filter.sentTo === undefined || writesTo(update, filter.sentTo)) &&
    hasFields(update, filter, UPDATE_FIELDS) &&
    (outcome === undefined || (outcome === "failed" ? hasFailed(update) : update.outcome === outcome)) &&
    (handler === undefined || update.handler === handler || ran(update, false, handler)) &&
    (method === undefined || ran(update, true, method)) &&
    (minDuration === undefined || update.duration >= minDuration) &&
    (!noReply || hasNoReply(update)) &&
    (!payments || isPayment(update)) &&
    (terms.length === 0 || mentionsAll(filter.skipsContent ? withoutContent(update) : update, terms));
}

export function searchTerms(search = ""): string[] {
  return search.toLowerCase().split(/\s+/).filter(Boolean).slice(0, limits.searchTerms);
}

function writesTo({ chatId, userId, spans }: UpdateEntry, chat: number): boolean {
  return chatId !== chat && userId !== chat && spans.some((span) => span.chatId === chat);
}

function hasFields<Filter>(entry: object, filter: Filter, keys: readonly (keyof Filter)[]): boolean {
  return keys.every((key) => filter[key] === undefined || Reflect.get(entry, key) === filter[key]);
}

function mentionsAll(update: UpdateEntry, terms: readonly string[]): boolean {
  const { bot, type, outcome, updateId, chatId, userId, traceId, spans, errors, content } = update;
  const ofSpans = spans.flatMap(({ name, failure, payload }) => [name, failure?.reason, payload]);
  const ofMessage = [update.messageKind, update.command, update.payment?.chargeId];
  const text = [
    bot,
    type,
    ...ofMessage,
    outcome,
    updateId,
    chatId,
    userId,
    traceId,
    ...ofSpans,
    ...errors,
    content,
  ]
    .join("\n")
    .toLowerCase();
  // Content is kept as JSON, where a quote or a backslash is spelled otherwise.
  return terms.every((term) => text.includes(term) || text.includes(JSON.stringify(term).slice(1, -1)));
}

/** Sorts updates that match, and cuts out the page that `ask` wants. */
export function pageOfUpdates(matching: readonly UpdateEntry[], ask: Ask<"updates">): Answer<"updates"> {
  const { order = "newest", limit, from } = ask;
  if (order === "newest") {
    const { rows: updates, next } = newestPage(matching, ask);
    return { updates, next };
  }
  const sorted = matching
    .filter((update) => update[order] !== undefined)
    .sort((a, b) => (b[order] ?? 0) - (a[order] ?? 0) || newestFirst(a, b));
  const start = Number(from) || 0;
  const end = start + limit;
  return { updates: sorted.slice(start, end), next: sorted.length > end ? String(end) : undefined };
}

export function newestPage<Row extends Stamp>(
  matching: readonly Row[],
  { limit, from }: Pick<Ask<"entries">, "limit" | "from">,
): { rows: Row[]; next: string | undefined } {
  const sorted = matching.filter(({ id }) => from === undefined || id <= from).sort(newestFirst);
  return { rows: sorted.slice(0, limit), next: sorted[limit]?.id };
}

function newestFirst(a: Stamp, b: Stamp): number {
  return a.id < b.id ? 1 : -1;
}
