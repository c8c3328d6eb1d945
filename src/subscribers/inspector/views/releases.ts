import { compareReleases, releasePairs } from "../../../history/compare-releases.js";
import { statusOf } from "../../../history/status.js";
import type { Releases } from "../protocol.js";
import type { Source } from "../source.js";
import { positive, scopeOf } from "./scope.js";

const RUNS = { usual: 20, most: 500 };

export async function releases(source: Source, query: URLSearchParams): Promise<Releases> {
  const { history } = source;
  const { bot = source.onlyBot, ...times } = scopeOf(source, query);
  const limit = Math.min(positive(query.get("runs")) ?? RUNS.usual, RUNS.most);
  const [pairs, { runs }] = await Promise.all([
    releasePairs(history, { ...times, bot }),
    statusOf(history, { ...times, bot: source.onlyBot ?? bot, limit: limit + 1 }),
  ]);
  const isShown = (name: string): boolean => (source.onlyBot ?? name) === name;
  return {
    releases: pairs.map(({ release, before }) => ({
      ...release,
      before,
      change: before && (compareReleases(release, before).failures ?? "too_few"),
    })),
    runs: runs.slice(0, limit).map((run) => ({
      ...run,
      bots: run.bots.filter(isShown),
      updates: run.updates.filter((update) => isShown(update.bot)),
    })),
    more: runs.length > limit && limit < RUNS.most,
  };
}
