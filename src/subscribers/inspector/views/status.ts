import type { Readable, Scope } from "../../../history/query.js";
import { thisInstance } from "../../../history/stamp.js";
import { type HistoryStatus, statusOf } from "../../../history/status.js";
import type { BotView, Status, WarningRow } from "../protocol.js";
import type { Source } from "../source.js";
import { groupsIn } from "./errors.js";
import { LifeNotes } from "./notes.js";
import { scopeOf } from "./scope.js";

const MOST_RUNNING = 1000;
const RUNS = 5;

const notesOfSource = new WeakMap<Source, { folder: string | undefined; notes: LifeNotes }>();

/** It lists every bot, so that the page can offer each. The rest is about the chosen one. */
export async function status(source: Source, query: URLSearchParams): Promise<Status> {
  const { history, folder, since, includeContent, slowAfter } = source;
  const scope = scopeOf(source, query);
  const stored =
    folder === undefined ? undefined : await statusOf(history, { bot: source.onlyBot, limit: RUNS });
  const [size, types, groups, bots, warnings] = await Promise.all([
    history.query("size", {}),
    history.query("totals", { ...scope, series: "type" }),
    groupsIn(source, scope),
    botsOf(source, { ...scope, bot: undefined }, stored),
    warningsOf(source, scope, stored),
  ]);
  return {
    since,
    started: stored ? Math.max(0, ...stored.runs.map(({ started }) => started)) || undefined : since,
    now: Date.now(),
    onHistory: folder !== undefined,
    canWrite: source.writable !== undefined,
    includeContent,
    slowAfter,
    memory: { used: size.bytes + source.collectorBytes(), limit: source.maxBytes, updates: size.updates },
    bots,
    warnings,
    faults: groups.filter(({ state }) => state === "open" || state === "regressed").length,
    types: [...new Set(types.map(({ name }) => name))].sort(),
  };
}

async function botsOf(source: Source, scope: Scope, stored: HistoryStatus | undefined): Promise<BotView[]> {
  const { history } = source;
  const [totals, notes, running] = await Promise.all([
    history.query("totals", { ...scope, series: "update" }),
    notesOf(source),
    stored && history.query("updates", { outcome: "running", limit: MOST_RUNNING }),
  ]);
  const counts = new Map(totals.map(({ bot, counts }) => [bot, counts]));
  const own = new Map(source.bots().map((bot) => [bot.bot, bot]));
  const recorded = stored?.bots ?? [];
  // One that has not started yet is in no history.
  const others = [...own.values()]
    .filter(({ bot }) => !recorded.some((one) => one.bot === bot))
    .map((bot) => ({ ...bot, instance: thisInstance(), current: true }));

  return [...recorded, ...others].map(
    ({ bot, instance, framework = "", username, method, state, cause, release, current }) => {
      const run = stored?.runs.find((one) => one.instance === instance && one.end !== "running");
      return {
        ...notes.of(instance, bot),
        ...(run?.error && { trouble: `${run.error.errorType}: ${run.error.errorMessage}` }),
        ...{ bot, framework, username, method, state, cause, release, current },
        end: run && { end: run.end, ended: run.ended },
        updates: counts.get(bot)?.count ?? 0,
        failures: counts.get(bot)?.failures ?? 0,
        running:
          running?.updates.filter((one) => one.bot === bot).length ?? own.get(bot)?.updatesInFlight ?? 0,
      };
    },
  );
}

async function notesOf(source: Source): Promise<LifeNotes> {
  const { folder } = source;
  const known = notesOfSource.get(source);
  const { notes } = known && known.folder === folder ? known : { notes: new LifeNotes() };
  notesOfSource.set(source, { folder, notes });
  await notes.refresh(source.history);
  return notes;
}

/** Most warnings are given once in a process, so they hold for as long as that runs. */
async function warningsOf(
  source: Source,
  scope: Scope,
  stored: HistoryStatus | undefined,
): Promise<WarningRow[]> {
  const running = stored?.runs.filter(({ end }) => end === "running" && scope.until === undefined) ?? [];
  const since = scope.since && Math.min(scope.since, ...running.map(({ started }) => started));
  const read = (history: Readable | undefined) =>
    history?.query("totals", { ...scope, since, series: "warning" }) ?? [];
  const totals = [...(await read(source.early)), ...(await read(source.history))];
  const rows = new Map(totals.map((total) => [`${total.bot}\n${total.name}`, total]));
  return [...rows.values()].flatMap(({ bot, first, last, counts, warning }) =>
    warning ? { ...warning, bot, first, last, count: counts.count ?? 0 } : [],
  );
}
