import type { Readable, Scope } from "../../../history/query.js";
import { thisInstance } from "../../../history/stamp.js";
import { type HistoryStatus, statusOf } from "../../../history/status.js";
import type { BotView, Status, WarningRow } from "../protocol.js";
import type { Source } from "../source.js";
import { groupsIn } from "./errors.js";
import { LifeNotes } from "./notes.js";
import { lastRestart } from "./restart.js";
import { scopeOf } from "./scope.js";

const MOST_RUNNING = 1000;
/** Beside those that are running. */
const RUNS = 5;

/** Milliseconds for which the state of other processes is not asked for again. That takes many queries. */
const FRESH_FOR = 3000;

/** What one answer leaves for the next. */
interface Kept {
  readonly folder: string | undefined;
  readonly notes: LifeNotes;
  stored?: { at: number; status: HistoryStatus };
}

const keptOfSource = new WeakMap<Source, Kept>();

/** It lists every bot, so that the page can offer each. The rest is about the chosen one. */
export async function status(source: Source, query: URLSearchParams): Promise<Status> {
  const { history, folder, since, includeContent, slowAfter } = source;
  const scope = scopeOf(source, query);
  const stored = await storedStatus(source);
  const [size, types, groups, bots, warnings] = await Promise.all([
    history.query("size", {}),
    history.query("totals", { ...scope, series: "type" }),
    groupsIn(source, scope),
    botsOf(source, { ...scope, bot: undefined }, stored),
    warningsOf(source, scope, stored),
  ]);
  return {
    since,
    started: stored ? (stored.runs.length > 0 ? lastRestart(stored.runs) : undefined) : since,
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
  const { notes } = keptOf(source);
  const [totals, running] = await Promise.all([
    history.query("totals", { ...scope, series: "update" }),
    stored && history.query("updates", { outcome: "running", limit: MOST_RUNNING }),
    notes.refresh(history),
  ]);
  const counts = new Map(totals.map(({ bot, counts }) => [bot, counts]));
  const own = new Map(source.bots().map((bot) => [bot.bot, bot]));
  // This process knows its own bots better, unless a sibling's is the one that works.
  const recorded = (stored?.bots ?? []).filter(
    ({ bot, instance, state }) => !own.has(bot) || (instance !== thisInstance() && state !== "stopped"),
  );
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

function keptOf(source: Source): Kept {
  const known = keptOfSource.get(source);
  const kept =
    known && known.folder === source.folder ? known : { folder: source.folder, notes: new LifeNotes() };
  keptOfSource.set(source, kept);
  return kept;
}

async function storedStatus(source: Source): Promise<HistoryStatus | undefined> {
  if (source.folder === undefined) return undefined;
  const kept = keptOf(source);
  if (kept.stored === undefined || performance.now() - kept.stored.at > FRESH_FOR) {
    const limit = RUNS + (source.history.living?.().length ?? 0);
    const status = await statusOf(source.history, { bot: source.onlyBot, limit });
    kept.stored = { at: performance.now(), status };
  }
  return kept.stored.status;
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
