import type { CutShort, ErrorRecord, Evidence, LifeStepOf } from "../entry.js";
import type { Scope } from "../query.js";
import { finalShutdown, type Group, groupBy, LATEST, last, type Runs, type Start } from "./steps.js";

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

/** Runs overlap, so one that ended before the range does not rule out the older ones. So many do. */
const MISSED_RUNS = 20;
/** What a shell gives for SIGHUP, SIGINT and SIGTERM. A handler that stops the bot often exits with the same. */
export const ASKED_TO_STOP = [0, 129, 130, 143];

export async function runsOf(
  runs: Runs,
  { bot, since, until, limit = 10 }: StatusScope,
): Promise<RunSummary[]> {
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

function errorOf(entry: LifeStepOf<"crash" | "shutdown"> | undefined): RunError | undefined {
  if (entry?.error === undefined) return undefined;
  const { errorType, errorMessage, site } = entry.error;
  const { handler, updateId }: Partial<RunError> = entry.step === "crash" ? entry : {};
  return { errorType, errorMessage, site, handler, updateId };
}
