import type { HealthCause, HealthState, UpdatesMethod } from "../core/public.js";
import type { CutShort, ErrorRecord, Evidence, LifeEntry, LifeStep, LifeStepOf } from "./entry.js";
import type { BotLife, EntryFilter, LivingProcess, Readable, Scope } from "./query.js";
import { thisInstance } from "./stamp.js";

/** What `gramscope status` and the inspector show. */
export interface HistoryStatus {
  /** There is a current bot, and each of them runs and receives. */
  readonly ok: boolean;
  /** By name, with the current ones first. The range of times does not narrow these. */
  readonly bots: readonly BotSummary[];
  /** Those that are running, and then the rest. Newest first. */
  readonly runs: readonly RunSummary[];
}

export interface BotSummary {
  readonly bot: string;
  /** False once it has been renamed, or has been gone for a week while another bot ran. */
  readonly current: boolean;
  /** `stopped` if its process has ended, and `stalled` while that is frozen. */
  readonly state: HealthState;
  readonly receiving: boolean;
  readonly cause?: HealthCause | undefined;
  readonly username?: string | undefined;
  readonly framework?: string | undefined;
  readonly method?: UpdatesMethod | undefined;
  readonly release?: string | undefined;
  /** The run that this tells of: the healthiest of those that are running, or else the last. */
  readonly instance: string;
  /** When it came into its state. */
  readonly since: number;
}

/** The life of one process. */
export interface RunSummary extends Evidence {
  readonly instance: string;
  readonly pid: number;
  readonly host: string;
  readonly bots: readonly string[];
  readonly release?: string | undefined;
  readonly started: number;
  /** Absent while it runs. For one that vanished, its last sign of life. */
  readonly ended?: number | undefined;
  /** `crashed` is an uncaught error or a failing exit code. `vanished` ran no code, as at a kill or a deployment. */
  readonly end: "running" | "stopped" | "crashed" | "vanished";
  readonly exitCode?: number | undefined;
  /** What crashed the process, or else what stopped a bot of it for good. */
  readonly error?: RunError | undefined;
  /** The first few that its end cut short, and how many there were. */
  readonly updates: readonly CutShort[];
  readonly interrupted: number;
}

export interface RunError extends Pick<ErrorRecord, "errorType" | "errorMessage" | "site"> {
  readonly handler?: string | undefined;
  readonly updateId?: number | undefined;
}

export interface StatusScope extends Scope {
  /** How many runs. Those that are running are always there. The default is 10. */
  readonly limit?: number | undefined;
}

type Start = LifeStepOf<"start">;

const RETIRED_AFTER = 7 * 24 * 3_600_000;
/** How many of the latest starts are read, and how many of a run's latest steps. */
const LATEST = { starts: 1000, steps: 200 };
/** Runs overlap, so one that ended before the range does not rule out the older ones. So many do. */
const MISSED_RUNS = 20;
/** What a shell gives for SIGHUP, SIGINT and SIGTERM. A handler that stops the bot often exits with the same. */
const ASKED_TO_STOP = [0, 129, 130, 143];

/** Says whether the bots are well, and how their processes have ended. */
export async function statusOf(history: Readable, scope: StatusScope = {}): Promise<HistoryStatus> {
  // First, or a process that exits in between would seem to have vanished.
  const living = history.living?.() ?? [{ instance: thisInstance(), bots: [] }];
  const runs = new Runs(history, living);
  const bots = (await botsOf(runs)).filter(({ bot }) => (scope.bot ?? bot) === bot);
  const current = bots.filter((bot) => bot.current);
  const ok = current.length > 0 && current.every(({ state, receiving }) => state === "ready" && receiving);
  return { ok, bots, runs: await runsOf(runs, scope) };
}

/** Reads each run's steps once. */
class Runs {
  readonly history: Readable;
  readonly living: ReadonlyMap<string, LivingProcess>;
  readonly #steps = new Map<string, Promise<LifeEntry[]>>();

  constructor(history: Readable, living: readonly LivingProcess[]) {
    this.history = history;
    this.living = new Map(living.map((one) => [one.instance, one]));
  }

  /** Newest first. */
  async life(filter: Omit<EntryFilter, "kind">, limit: number): Promise<LifeEntry[]> {
    return (await this.history.query("entries", { ...filter, kind: "life", limit })).entries as LifeEntry[];
  }

  async starts(scope: Scope, limit: number): Promise<Start[]> {
    return (await this.life({ ...scope, step: "start" }, limit)) as Start[];
  }

  /** A process may have run for longer than its start is kept. */
  livingStarts(): Start[] {
    return [...this.living.values()].flatMap(({ bots }) => bots.map(({ start }) => start));
  }

  /** Its latest steps, newest first. */
  steps(instance: string, bot?: string): Promise<LifeEntry[]> {
    const key = `${instance} ${bot}`;
    const steps = this.#steps.get(key) ?? this.life({ instance, bot }, LATEST.steps);
    this.#steps.set(key, steps);
    return steps;
  }
}

async function runsOf(runs: Runs, { bot, since, until, limit = 10 }: StatusScope): Promise<RunSummary[]> {
  const starts = [...runs.livingStarts(), ...(await runs.starts({ until }, Math.max(limit, LATEST.starts)))];
  if (bot !== undefined) starts.push(...(await runs.starts({ bot, until }, limit)));
  const isLiving = ({ instance }: Start): number => Number(runs.living.has(instance));
  starts.sort((a, b) => isLiving(b) - isLiving(a) || b.time - a.time);
  const summaries: RunSummary[] = [];
  let missed = 0;
  for (const ofRun of groupBy(starts, ({ instance }) => instance)) {
    if (summaries.length >= limit && !isLiving(ofRun[0])) break;
    if (bot !== undefined && !ofRun.some((start) => start.bot === bot)) continue;
    const run = await summarise(runs, ofRun);
    if (run.started <= (until ?? Infinity) && (run.ended ?? Infinity) >= (since ?? 0)) summaries.push(run);
    else if (++missed > MISSED_RUNS) break;
  }
  return summaries;
}

async function summarise(runs: Runs, starts: Group<Start>): Promise<RunSummary> {
  const { instance, pid, host, release, time: started } = starts.at(-1) ?? starts[0];
  const bots = [...new Set(starts.map(({ bot }) => bot))].sort();
  const run = { instance, pid, host, bots, release, started, updates: [], interrupted: 0 };
  const steps = await runs.steps(instance);
  const [exit, vanished, crash] = [last(steps, "exit"), last(steps, "vanished"), last(steps, "crash")];
  const shutdowns = bots.map((bot) => finalShutdown(steps.filter((step) => step.bot === bot)));
  const stoppedBy = errorOf(shutdowns.find((shutdown) => shutdown?.error));
  const living = runs.living.get(instance);
  if (living)
    return { ...run, end: "running", error: stoppedBy, memory: living.memory, frozenFor: living.frozenFor };

  const { updates = [], interrupted = 0, time: ended = steps[0]?.time ?? started } = exit ?? vanished ?? {};
  const hasCrashed = exit ? exit.crashed === true : crash !== undefined;
  const over = { ...run, ended, updates, interrupted, error: (hasCrashed && errorOf(crash)) || stoppedBy };
  if (exit) {
    const end = hasCrashed || !ASKED_TO_STOP.includes(exit.code ?? 0) ? "crashed" : "stopped";
    return { ...over, end, exitCode: exit.code };
  }
  const { memory, frozenFor, oomKills, torn } = vanished ?? {};
  // A signal's handler may stop the bots, and then raise the signal again.
  const hadStopped = interrupted === 0 && shutdowns.every((shutdown) => shutdown?.reason === "stopped");
  const end = hasCrashed ? "crashed" : hadStopped ? "stopped" : "vanished";
  return { ...over, end, memory, frozenFor, oomKills, torn };
}

/** The shutdown after which a bot did not start again. */
function finalShutdown(steps: readonly LifeEntry[]): LifeStepOf<"shutdown"> | undefined {
  return last(steps, "health")?.state === "stopped" ? last(steps, "shutdown") : undefined;
}

function errorOf(entry: LifeStepOf<"crash" | "shutdown"> | undefined): RunError | undefined {
  if (entry?.error === undefined) return undefined;
  const { errorType, errorMessage, site } = entry.error;
  const { handler, updateId }: Partial<RunError> = entry.step === "crash" ? entry : {};
  return { errorType, errorMessage, site, handler, updateId };
}

interface Sighting extends Omit<BotSummary, "current"> {
  readonly botId: string | undefined;
  readonly started: number;
  readonly isLiving: boolean;
  /** When it last ran, or was meant to. */
  readonly seen: number;
}

async function botsOf(runs: Runs): Promise<BotSummary[]> {
  const starts = [...runs.livingStarts(), ...(await runs.starts({}, LATEST.starts))];
  // One bot's restarts can push another's start out of the latest.
  for (const { bot } of await runs.history.query("totals", { series: "update" }))
    if (!starts.some((start) => start.bot === bot)) starts.push(...(await runs.starts({ bot }, 1)));

  const sightings: Sighting[] = [];
  for (const ofBot of groupBy(starts, ({ bot }) => bot)) {
    const living = ofBot.filter(({ instance }) => runs.living.has(instance));
    const all = await Promise.all(
      (living.length > 0 ? living : [ofBot[0]]).map((start) => sight(runs, start)),
    );
    const worth = ({ receiving, state }: Sighting): number => Number(receiving) + Number(state !== "stopped");
    sightings.push(...all.sort((a, b) => worth(b) - worth(a) || b.started - a.started).slice(0, 1));
  }
  // Measured from the last that any bot ran, so that a sole bot that died stays current for good.
  const latest = sightings.reduce((most, { seen }) => Math.max(most, seen), 0);
  const wasRenamed = ({ botId, isLiving, seen }: Sighting): boolean =>
    !isLiving &&
    botId !== undefined &&
    sightings.some((other) => other.botId === botId && other.started > seen);
  return sightings
    .map((sighting) => {
      const { botId, started, isLiving, seen, ...bot } = sighting;
      return { ...bot, current: latest - seen < RETIRED_AFTER && !wasRenamed(sighting) };
    })
    .sort((a, b) => Number(b.current) - Number(a.current) || a.bot.localeCompare(b.bot));
}

async function sight(runs: Runs, start: Start): Promise<Sighting> {
  const { bot, instance, framework, release, botId, time: started } = start;
  const steps = await runs.steps(instance, bot);
  const health = last(steps, "health");
  const process = runs.living.get(instance);
  const stored: Omit<BotLife, "start"> = {
    state: "starting",
    ...health,
    receiving: last(steps, "receiving")?.receiving ?? false,
  };
  const { state, cause, receiving, username, method } =
    process?.bots.find((one) => one.start.bot === bot) ?? stored;
  const known = { bot, instance, framework, release, botId, started, username, method };
  const since = health?.time ?? started;
  if (process === undefined) {
    const seen = (await runs.steps(instance))[0]?.time ?? started;
    const stop = state === "stopped" ? { cause, since } : { since: seen };
    return { ...known, state: "stopped", receiving: false, ...stop, isLiving: false, seen };
  }
  const seen = finalShutdown(steps)?.reason === "stopped" ? since : Date.now();
  const living = { ...known, state, cause, receiving, since, isLiving: true, seen };
  if (process.frozenFor === undefined || state === "stopped") return living;
  return {
    ...living,
    state: "stalled",
    cause: "event_loop",
    receiving: false,
    since: seen - process.frozenFor,
  };
}

function last<Step extends LifeStep["step"]>(
  steps: readonly LifeEntry[],
  step: Step,
): LifeStepOf<Step> | undefined {
  return steps.find((entry): entry is LifeStepOf<Step> => entry.step === step);
}

type Group<Item> = [Item, ...Item[]];

function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Iterable<Group<Item>> {
  const groups = new Map<string, Group<Item>>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups.values();
}
