import type { HealthCause, HealthState, UpdatesMethod } from "../../core/public.js";
import type { BotLife } from "../query.js";
import { finalShutdown, groupBy, LATEST, last, type Runs, type Start } from "./steps.js";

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

const RETIRED_AFTER = 7 * 24 * 3_600_000;

interface Sighting extends Omit<BotSummary, "current"> {
  readonly botId: string | undefined;
  readonly started: number;
  readonly isLiving: boolean;
  /** When it last ran, or was meant to. */
  readonly seen: number;
}

export async function botsOf(runs: Runs): Promise<BotSummary[]> {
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
