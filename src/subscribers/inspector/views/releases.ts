import { overlaps } from "../../../history/match.js";
import type { Release } from "../../../history/query.js";
import { statusOf } from "../../../history/status.js";
import type { ReleaseRow, Releases } from "../protocol.js";
import type { Source } from "../source.js";
import { positive, scopeOf } from "./scope.js";

const RUNS = { usual: 20, most: 500 };
/** Updates that each of two releases needs before they are compared. */
const LEAST_UPDATES = 100;
/** Standard errors between two shares. Chance gives so many about once in a hundred times. */
const CLEAR_GAP = 2.6;

export async function releases(source: Source, query: URLSearchParams): Promise<Releases> {
  const { history } = source;
  const { bot = source.onlyBot, ...times } = scopeOf(source, query);
  const limit = Math.min(positive(query.get("runs")) ?? RUNS.usual, RUNS.most);
  const [all, { runs }] = await Promise.all([
    history.query("releases", { bot }),
    statusOf(history, { ...times, bot: source.onlyBot ?? bot, limit: limit + 1 }),
  ]);
  const rows = all.map((release, index): ReleaseRow => {
    const before = all.slice(0, index).findLast((one) => one.bot === release.bot);
    return { ...release, before, change: before && changeOf(before, release) };
  });
  const isShown = (name: string): boolean => (source.onlyBot ?? name) === name;
  return {
    releases: rows.filter((row) => overlaps(row, times)).reverse(),
    runs: runs.slice(0, limit).map((run) => ({
      ...run,
      bots: run.bots.filter(isShown),
      updates: run.updates.filter((update) => isShown(update.bot)),
    })),
    more: runs.length > limit && limit < RUNS.most,
  };
}

/** The z-test for two proportions. */
export function changeOf(before: Release, after: Release): ReleaseRow["change"] {
  if (Math.min(before.updates, after.updates) < LEAST_UPDATES) return "too_few";
  const pooled = (before.failures + after.failures) / (before.updates + after.updates);
  const error = Math.sqrt(pooled * (1 - pooled) * (1 / before.updates + 1 / after.updates));
  const gap = after.failureShare - before.failureShare;
  if (Math.abs(gap) <= CLEAR_GAP * error) return "unclear";
  return gap > 0 ? "worse" : "better";
}
