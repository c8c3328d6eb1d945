import type { Span, Stamp, UpdateEntry } from "./entry.js";
import { wentWrong } from "./failure.js";
import { isStep, labelOf } from "./operation.js";
import type { Answer, Ask, EntryFilter, ListedEntry, Scope, UpdateFilter } from "./query.js";
import { mentionsAll, searchTerms } from "./search.js";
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

const UPDATE_FIELDS = ["instance", "release", "updateId", "type", "command", "chatId", "userId"] as const;

/** The test for all of `filter` but its `group`, which only a store can tell. */
export function updateMatcher(filter: UpdateFilter): (update: UpdateEntry) => boolean {
  const { outcome, handler, method, minDuration, noReply, payments, unanswered, failed, diverted, reason } =
    filter;
  const terms = searchTerms(filter.search);
  const isTheStep = (span: Span): boolean =>
    isStep(span) &&
    span.name === handler &&
    Boolean(!failed || span.culprit || span.captured) &&
    Boolean(!diverted || span.passed || span.halted);
  const call = filter.operation ?? method;
  const isTheCall = (span: Span): boolean =>
    span.kind === (filter.operation === undefined ? "request" : "operation") &&
    (call === undefined || labelOf(span.linked ? { ...span, host: undefined } : span) === call) &&
    (call === undefined || !failed || span.failure !== undefined) &&
    (reason === undefined || span.failure?.reason === reason);
  const ranStep = (update: UpdateEntry): boolean =>
    (update.handler === handler && !failed && !diverted) || update.spans.some(isTheStep);
  return (update) =>
    isInScope(update, filter) &&
    (filter.sentTo === undefined || writesTo(update, filter.sentTo)) &&
    hasFields(update, filter, UPDATE_FIELDS) &&
    (outcome === undefined || (outcome === "failed" ? wentWrong(update) : update.outcome === outcome)) &&
    (handler === undefined || ranStep(update)) &&
    ((call ?? reason) === undefined || update.spans.some(isTheCall)) &&
    (!unanswered || update.unanswered === true) &&
    (minDuration === undefined || update.duration >= minDuration) &&
    (!noReply || hasNoReply(update)) &&
    (!payments || isPayment(update)) &&
    (terms.length === 0 || mentionsAll(filter.skipsContent ? withoutContent(update) : update, terms));
}

function writesTo({ chatId, userId, spans }: UpdateEntry, chat: number): boolean {
  return chatId !== chat && userId !== chat && spans.some((span) => span.chatId === chat);
}

function hasFields<Filter>(entry: object, filter: Filter, keys: readonly (keyof Filter)[]): boolean {
  return keys.every((key) => filter[key] === undefined || Reflect.get(entry, key) === filter[key]);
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
