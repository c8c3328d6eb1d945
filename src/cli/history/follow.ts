import { setTimeout as sleep } from "node:timers/promises";
import { scopeOf, type UpdatesOptions } from "../../subscribers/history/reader/options.js";
import type { HistoryReader } from "../../subscribers/history/reader/reader.js";
import type { UpdateSummary } from "../../subscribers/history/reader/shapes.js";
import { limits } from "../../util/limits.js";

const EVERY = 500;
/** An update is listed by its start and stored after its end, so each look goes back this far. */
const OVERLAP = 5000;
const FIRST_ROWS = 10;

/** Gives the last few updates, and then each as it ends, oldest first, until `signal` aborts. */
export async function* follow(
  history: HistoryReader,
  options: UpdatesOptions,
  signal: AbortSignal,
): AsyncGenerator<UpdateSummary> {
  const { bot } = options;
  const from = scopeOf(options).since ?? 0;
  const seen = new Map<string, number>();
  /** When those began that were running at the last look. */
  let unfinished: number[] = [];
  let lookedAt = Date.now();
  let isFirst = true;
  const all = (range: UpdatesOptions): Promise<UpdateSummary[]> => allOf(history, { ...options, ...range });

  while (!signal.aborted) {
    const horizon = Math.max(lookedAt - OVERLAP, from);
    lookedAt = Date.now();
    const running = await allOf(history, { bot, outcome: "running" });
    const found = await all({ since: horizon });
    for (const time of new Set(unfinished))
      if (time < horizon) found.push(...(await all({ since: time, until: time })));
    const fresh = found.filter(({ id, outcome }) => outcome !== "running" && !seen.has(id));
    for (const { id, time } of fresh) seen.set(id, time);
    const due = isFirst ? (await history.updates({ limit: FIRST_ROWS, ...options })).updates : fresh;
    for (const update of due
      .filter(({ outcome }) => outcome !== "running")
      .sort((a, b) => (a.id < b.id ? -1 : 1))) {
      seen.set(update.id, update.time);
      yield update;
    }
    unfinished = running.map(({ time }) => time).filter((time) => time >= from);
    for (const [id, time] of seen) if (time < horizon && !unfinished.includes(time)) seen.delete(id);
    isFirst = false;
    await sleep(EVERY, undefined, { signal }).catch(() => {});
  }
}

async function allOf(history: HistoryReader, options: UpdatesOptions): Promise<UpdateSummary[]> {
  const all: UpdateSummary[] = [];
  let from: string | undefined;
  do {
    const page = await history.updates({ ...options, limit: limits.rowsOfPage, from });
    all.push(...page.updates);
    from = page.next ?? undefined;
  } while (from !== undefined);
  return all;
}
