import {
  anyOf,
  call,
  growthInStep,
  growthOverRestarts,
  lines,
  metric,
  only,
  paren,
  quantile,
  selector,
  sum,
} from "./promql.js";

const TARGETS = ['job=~"$job"', 'instance=~"$instance"'];

/**
 * One of gramscope's metrics, narrowed by the dashboard's variables. In fleet detail some series are for
 * all bots and have no `bot` label. The `|` shows those whichever bot is chosen.
 */
export function chosen(name: string, ...matchers: string[]): string {
  return metric(name, ...TARGETS, 'bot=~"$bot|"', ...matchers);
}

/** Failed calls that are not routine. The long list of reasons stands once, in a variable. */
export const faults = chosen("request_errors_total", only.calls, 'reason!~"$not_faults"');

/** A metric of the whole process, which has no `bot` label. */
export const ofProcess = (name: string): string => selector(name, ...TARGETS);

/** Keeps the processes that run a chosen bot, since a job may hold other programs too. */
export const inBotProcesses = (expr: string): string =>
  lines(expr, `and on (job, instance) ${chosen("health", 'state="ready"')}`);

export const rate = (counter: string, by = ""): string => sum(by, `rate(${counter}[$__rate_interval])`);

/** How much a counter grew in the dashboard's time range. */
export const total = (counter: string, by = ""): string => sum(by, growthOverRestarts(counter, "$__range"));

export const count = (counter: string, by = ""): string => call("round", total(counter, by));

/** How much a counter grew in each step of a graph. Unlike a rate, it shows the first error of a kind. */
export const perStep = (counter: string, by: string): string => sum(by, growthInStep(counter, "$__interval"));

export const perSecond = (counter: string, by: string): string =>
  `${perStep(counter, by)} / ($__interval_ms / 1000)`;

export const orZero = (expr: string): string => anyOf(expr, "vector(0)");

/** Hides the series that have nothing to show, such as a counter that waits at zero. */
export const nonZero = (expr: string): string => `${expr} > 0`;

/** Has no value where `whole` is zero, instead of NaN. */
export const ratio = (part: string, whole: string): string => `${part}\n/\n${paren(`${whole} > 0`)}`;

/** Keeps a panel readable with many bots. The default is as many lines as a graph can show. */
export const highest = (expr: string, limit = 10): string => call("topk", `${limit},\n${expr}`);

export const worstFirst = (expr: string, limit: number): string => call("sort_desc", highest(expr, limit));

export const lowestFirst = (expr: string, limit: number): string =>
  call("sort", call("bottomk", `${limit},\n${expr}`));

/** The share of failures in the time range, of the bot where it is highest. Over all bots, a busy one would hide it. */
export const worstShare = (failures: string, all: string): string =>
  worstFirst(nonZero(ratio(total(failures, "bot"), total(all, "bot"))), 1);

const withLe = (by: string): string => (by ? `${by}, le` : "le");
const withoutNaN = (expr: string): string => `${expr} >= 0`;

export function percentile(fraction: number, histogram: string, by = ""): string {
  return withoutNaN(quantile(fraction, rate(chosen(`${histogram}_bucket`), withLe(by))));
}

const inRange = (counter: string, by: string): string => sum(by, `increase(${chosen(counter)}[$__range])`);

/** The 95th percentile over the dashboard's whole time range. */
export function rangeP95(histogram: string, by = ""): string {
  return withoutNaN(quantile(0.95, inRange(`${histogram}_bucket`, withLe(by))));
}

/** Unlike a count, a mean can do without a series' first value. */
export function rangeMean(histogram: string, by: string): string {
  return ratio(inRange(`${histogram}_sum`, by), inRange(`${histogram}_count`, by));
}

/** The age of a timestamp. The clamp allows for a clock that is ahead of Prometheus's. */
export const since = (timestamp: string): string => call("clamp_min", `time() - ${timestamp}, 0`);

const startTimes = `${chosen("start_timestamp_seconds")}[$__range]`;

/** Each replica's starts in the time range. A counter cannot tell: after a restart it reads 1 again. */
export const starts = lines(
  `changes(${startTimes})`,
  `+ (min_over_time(${startTimes}) > bool time() - $__range_s)`,
);
