import type { Scope } from "../../../history/query.js";
import type { Source } from "../source.js";

const MINUTE = 60_000;
const WEEK = 7 * 24 * 60;

/**
 * The bot and the times that a request is about: `since` and `until` in epoch ms, or else the last `range` minutes, which
 * may be `all`. Memory has only totals since the start, so without the history a range narrows nothing.
 */
export function scopeOf(source: Source, query: URLSearchParams, usualRange: number | "all" = WEEK): Scope {
  const bot = query.get("bot") || undefined;
  if (source.folder === undefined) return { bot };
  const [since, until] = [positive(query.get("since")), positive(query.get("until"))];
  if (since !== undefined || until !== undefined) return { bot, since, until };
  const range = query.get("range") === "all" ? "all" : (positive(query.get("range")) ?? usualRange);
  return range === "all" ? { bot } : { bot, since: Math.max(Date.now() - range * MINUTE, 0) };
}

export function positive(text: string | null): number | undefined {
  const value = Math.floor(Number(text));
  return Number.isSafeInteger(value) && value > 0 ? value : undefined;
}
