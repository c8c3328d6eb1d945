import { limits } from "../util/limits.js";
import { describeSite } from "../util/site.js";
import type { Span, UpdateEntry } from "./entry.js";

// A search looks at what a person can read of an update. The names of JSON's fields are not that.

/** Figures that nobody reads, and which would match many a search for an id. */
const UNREAD = /date$|^(?:offset|length)$/;
/** A framework that posts forms keeps these as JSON within JSON. */
const NESTED = /^(?:reply_\w+|\w*entities|media|results|prices|options|\w+_options)$/;

export function searchTerms(search = ""): string[] {
  return search.toLowerCase().split(/\s+/).filter(Boolean).slice(0, limits.searchTerms);
}

/**
 * The parts of a term that the JSON of a matching entry must hold, in lower case. A term itself need not be
 * there: `@ada` and `bot.ts:12` are put together from fields. These are ASCII, which SQLite can fold.
 */
export function piecesOf(term: string): string[] {
  return term.match(/[a-z\d_]+/g) ?? [];
}

export function mentionsAll(update: UpdateEntry, terms: readonly string[]): boolean {
  const facts = factsOf(update).join("\n").toLowerCase();
  const missing = terms.filter((term) => !facts.includes(term));
  if (missing.length === 0) return true;

  const documents = [update.content, ...update.spans.map(({ payload }) => payload)].flatMap(
    (one) => one ?? [],
  );
  // Parsing is slow, so only what may match is parsed.
  const raw = documents.join("\n").toLowerCase();
  if (!missing.flatMap(piecesOf).every((piece) => raw.includes(piece))) return false;
  const words = documents.flatMap(wordsIn).join("\n").toLowerCase();
  return missing.every((term) => words.includes(term));
}

function factsOf(update: UpdateEntry): unknown[] {
  const { bot, release, type, messageKind, command, outcome, handler, haltedBy, payment } = update;
  const { updateId, chatId, userId, traceId, errors, errorDetails, spans } = update;
  return [
    ...[bot, release, type, messageKind, command && `/${command}`, outcome, handler, haltedBy],
    ...[updateId, chatId, userId, traceId, payment?.chargeId, payment?.currency, payment?.state],
    ...errors,
    errorDetails,
    ...spans.flatMap(factsOfSpan),
  ];
}

function factsOfSpan({ name, site, system, host, status, chatId, failure }: Span): unknown[] {
  const refusal = failure ? [failure.reason, failure.errorCode, failure.httpStatus, failure.description] : [];
  return [name, describeSite(site), system, host, status, chatId, ...refusal];
}

function wordsIn(json: string): string[] {
  const words: string[] = [];
  try {
    JSON.parse(json, (key, value: unknown) => {
      if (typeof value === "number" && !UNREAD.test(key)) words.push(String(value));
      if (typeof value !== "string") return value;
      if (NESTED.test(key) && /^[[{]/.test(value)) words.push(wordsIn(value).join("\n"));
      else words.push(key === "username" ? `@${value}` : value);
      return value;
    });
    return words;
  } catch {
    return [json];
  }
}
