import type { HealthCause, HealthState } from "../../core/public.js";
import { HEALTH_HELP } from "../shared/metrics/gauges.js";
import type { BotHealth, ScrapeSource } from "./scrape-source.js";

/** The client's `AggregatorRegistry`. */
export interface Aggregator {
  clusterMetrics(): Promise<string>;
}

const BEST_FIRST: readonly HealthState[] = ["ready", "starting", "stalled", "stopped"];

export function isAggregator(registry: object): registry is Aggregator {
  return typeof (registry as Partial<Aggregator>).clusterMetrics === "function";
}

/** The workers of a cluster, seen from its primary. */
export function clusterSource(aggregator: Aggregator): ScrapeSource {
  return {
    metrics: () => aggregator.clusterMetrics(),
    // The primary has no bots, and the aggregator gives nothing but text.
    health: async () => healthIn((await aggregator.clusterMetrics()).split("\n")),
  };
}

/** Each bot's worst state in any worker. */
function healthIn(lines: readonly string[]): BotHealth[] {
  // The help text finds the gauge under whatever prefix the workers chose.
  const gauges = lines.filter((line) => line.endsWith(` ${HEALTH_HELP}`)).map((line) => line.split(" ")[2]);
  const raised = (suffix: string): Record<string, string>[] =>
    lines
      .filter((line) => line.endsWith("} 1") && gauges.some((name) => line.startsWith(`${name}${suffix}{`)))
      .map(labelsOf);

  const states = raised("");
  const causes = new Map(raised("_cause").map(({ bot, cause }) => [bot, cause as HealthCause]));
  const worst = new Map<string, BotHealth>();
  for (const state of BEST_FIRST) {
    for (const { bot = "" } of states.filter((labels) => labels.state === state))
      worst.set(bot, { bot, state, cause: causes.get(bot) });
  }
  return [...worst.values()];
}

function labelsOf(line: string): Record<string, string> {
  const pairs = line.matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/g);
  return Object.fromEntries(
    Array.from(pairs, ([, name, value = ""]) => [name, value.replace(/\\(.)/g, "$1")]),
  );
}
