import { DEFAULT_PREFIX } from "../../src/subscribers/prometheus/options.js";
import { routineReasons } from "../../src/telegram/reasons.js";

/** A selector for one of gramscope's metrics. */
export function metric(name: string, ...matchers: string[]): string {
  return selector(DEFAULT_PREFIX + name, ...matchers);
}

export function selector(name: string, ...matchers: string[]): string {
  return matchers.length > 0 ? `${name}{${matchers.join(", ")}}` : name;
}

/** `head(body)`, with the body on lines of its own when it is long. */
export function call(head: string, body: string): string {
  const fits = !body.includes("\n") && body.length < 70;
  return fits ? `${head}(${body})` : `${head}(\n${body.replace(/^/gm, "  ")}\n)`;
}

export const paren = (body: string): string => call("", body);
export const lines = (...parts: string[]): string => parts.join("\n");
export const anyOf = (...parts: string[]): string => parts.join("\nor\n");
export const note = (comment: string, body: string): string => `# ${comment}\n${body}`;

function aggregation(operator: string) {
  return (by: string, body: string): string => call(by ? `${operator} by (${by}) ` : operator, body);
}

export const sum = aggregation("sum");
export const max = aggregation("max");
export const min = aggregation("min");
export const group = aggregation("group");
export const countOf = aggregation("count");

/** A counter's last value before `window` began. Looking back an hour keeps a missed scrape from passing for a birth. */
export const before = (counter: string, window: string): string =>
  `last_over_time(${counter}[1h] offset ${window})`;

/**
 * Roughly how much each series of a counter grew. `increase` alone takes a series' first sample for
 * its baseline, and so never sees the first error of a kind.
 */
export function growth(counter: string, window: string): string {
  return anyOf(
    paren(lines(`max_over_time(${counter}[${window}])`, `unless ${before(counter, window)}`)),
    `increase(${counter}[${window}])`,
  );
}

/** Like `growth`, but right also for a series that was both born and reset inside the window. */
export function growthOverRestarts(counter: string, window: string): string {
  const range = `${counter}[${window}]`;
  return anyOf(
    note(
      "A new series counts whole, since increase() would skip its first value.",
      lines(`max_over_time(${range})`, `unless ${before(counter, window)}`, `unless resets(${range}) > 0`),
    ),
    `increase(${range})`,
  );
}

/** How much each series grew since one `step` ago. One that is new, or was reset, counts whole. */
export function growthInStep(counter: string, step: string): string {
  return anyOf(lines(counter, `- ${before(counter, step)} >= 0`), counter);
}

/** A quantile of bucket rates that are summed by `le`. It is NaN where nothing was observed. */
export function quantile(fraction: number, buckets: string): string {
  return call("histogram_quantile", `${fraction},\n${buckets}`);
}

/** Refusals that a correct bot meets every day. Fleet detail calls them all `routine`. */
export const ROUTINE_REASONS = [...routineReasons, "routine"];

/** By exclusion, so that a new reason counts until it is known to be routine. Flood waits have their own alert. */
export const NOT_FAULTS = [...ROUTINE_REASONS, "rate_limited"].join("|");

/** Matchers that dashboards and alerts must agree on. */
export const only = {
  failedUpdates: 'outcome=~"error|timeout"',
  finishedUpdates: 'outcome!~"error|timeout"',
  /** A long poll is slow by design and outnumbers a quiet bot's calls. */
  calls: 'method!="getUpdates"',
  crashes: 'reason!="stopped"',
} as const;

/** The most connections that Telegram opens to a webhook. A backlog of this size may all be in progress. */
export const MAX_DELIVERIES = 100;

/** The labels of one bot in one process. */
export const REPLICA = "job, instance, bot";
