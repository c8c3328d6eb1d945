import type { UpdateLog } from "../history/update-log.js";
import type { UpdateRecord } from "../history/update-record.js";
import type { UpdateList } from "../protocol.js";

type Test = (record: UpdateRecord) => boolean;

const DEFAULT_ROWS = 50;
const MAX_ROWS = 1000;
const MAX_TERMS = 8;

/** What each parameter of the query asks of an update. */
const FILTERS: Record<string, (wanted: string) => Test> = {
  bot: (bot) => (record) => record.facts.bot === bot,
  type: (type) => (record) => record.facts.type === type,
  chat: (id) => (record) => record.facts.chatId === Number(id),
  user: (id) => (record) => record.facts.userId === Number(id),
  min: (ms) => (record) => record.duration >= Number(ms),
  until: (id) => (record) => record.facts.id <= Number(id),
  outcome: (outcome) => (record) =>
    outcome === "failed" ? record.hasFailed : record.facts.outcome === outcome,
  fault: (id) => (record) => record.errors.some((error) => error.fault === id),
  method: (name) => (record) => record.spans.some((span) => span.kind === "request" && span.name === name),
  handler: (name) => (record) =>
    record.facts.handler === name ||
    record.spans.some((span) => span.kind !== "request" && span.name === name),
  q: containsAll,
};

/** The newest updates that pass every filter in `query`. */
export function searchUpdates(log: UpdateLog, query: URLSearchParams): Omit<UpdateList, "lastId"> {
  const tests = Object.entries(FILTERS).flatMap(([name, filter]) => {
    const wanted = query.get(name);
    return wanted ? filter(wanted) : [];
  });
  const limit = Math.min(Number(query.get("limit")) || DEFAULT_ROWS, MAX_ROWS);
  const rows: UpdateList["rows"] = [];
  for (const record of log.newestFirst()) {
    if (!tests.every((test) => test(record))) continue;
    if (rows.length >= limit) return { rows, more: true };
    rows.push(record.row());
  }
  return { rows, more: false };
}

function containsAll(words: string): Test {
  const terms = words.trim().split(/\s+/).slice(0, MAX_TERMS);
  // Content is kept as JSON, where a quote or a backslash is spelled otherwise.
  const patterns = terms.map(
    (term) => new RegExp([term, JSON.stringify(term).slice(1, -1)].map(literal).join("|"), "i"),
  );
  return (record) => patterns.every((pattern) => mentions(record, pattern));
}

function mentions({ facts, spans, errors, content }: UpdateRecord, pattern: RegExp): boolean {
  const has = (value: string | number | undefined): boolean =>
    value !== undefined && pattern.test(String(value));
  return (
    [facts.bot, facts.type, facts.outcome, facts.updateId, facts.chatId, facts.userId, facts.traceId].some(
      has,
    ) ||
    spans.some((span) => has(span.name) || has(span.failure?.reason) || has(span.payload)) ||
    errors.some((error) => has(error.headline)) ||
    has(content)
  );
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
