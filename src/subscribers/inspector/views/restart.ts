import type { RunSummary } from "../../../history/status.js";

type Run = Pick<RunSummary, "bots" | "started" | "ended">;

/** When a process last took the place of another, or 0. One that only joins the others is no restart. */
export function lastRestart(runs: readonly Run[]): number {
  return Math.max(0, ...runs.map((run) => successorOf(run, runs)?.started ?? 0));
}

/** Of the later runs of its bots, the one that started nearest to its end. A deployment may start it first. */
function successorOf({ bots, started, ended }: Run, runs: readonly Run[]): Run | undefined {
  if (ended === undefined) return undefined;
  const later = runs.filter((run) => run.started > started && run.bots.some((bot) => bots.includes(bot)));
  return later.sort((a, b) => Math.abs(a.started - ended) - Math.abs(b.started - ended))[0];
}
