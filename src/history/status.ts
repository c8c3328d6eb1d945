import type { Readable } from "./query.js";
import { thisInstance } from "./stamp.js";
import { type BotSummary, botsOf } from "./status/bots.js";
import { type RunSummary, runsOf, type StatusScope } from "./status/runs.js";
import { Runs } from "./status/steps.js";

export type { BotSummary } from "./status/bots.js";
export type { RunError, RunSummary, StatusScope } from "./status/runs.js";

/** What `gramscope status` and the inspector show. */
export interface HistoryStatus {
  /** There is a current bot, and each of them runs and receives. */
  readonly ok: boolean;
  /** By name, with the current ones first. The range of times does not narrow these. */
  readonly bots: readonly BotSummary[];
  /** Those that are running, and then the rest. Newest first. */
  readonly runs: readonly RunSummary[];
}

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
