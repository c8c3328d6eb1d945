import {
  anyOf,
  call,
  exactGrowth,
  lines,
  max,
  metric,
  only,
  paren,
  quantile,
  REPLICA,
  selector,
  sum,
} from "./promql.js";

const TARGETS = ['job=~"$job"', 'instance=~"$instance"'];

/** One of gramscope's metrics, narrowed by the dashboard's variables. */
export function chosen(name: string, ...matchers: string[]): string {
  return metric(name, ...TARGETS, 'bot=~"$bot"', ...matchers);
}

/** A metric of the whole process, which has no `bot` label. */
export const ofProcess = (name: string): string => selector(name, ...TARGETS);

/** Keeps the processes that run a chosen bot, since a job may hold other programs too. */
export const inBotProcesses = (expr: string): string =>
  lines(expr, `and on (job, instance) ${chosen("health")}`);

export const rate = (counter: string, by = ""): string => sum(by, `rate(${counter}[$__rate_interval])`);

/** How much a counter grew in the dashboard's time range. */
export const total = (counter: string, by = ""): string => sum(by, exactGrowth(counter, "$__range"));

export const count = (counter: string, by = ""): string => call("round", total(counter, by));

export const orZero = (expr: string): string => anyOf(expr, "vector(0)");

/** Hides the series that have nothing to show, such as a counter that waits at zero. */
export const nonZero = (expr: string): string => `${expr} > 0`;

/** Has no value where `whole` is zero, instead of NaN. */
export const ratio = (part: string, whole: string): string => `${part}\n/\n${paren(`${whole} > 0`)}`;

/** Like `ratio`, but zero where `part` has no series yet. */
export const share = (part: string, whole: string): string =>
  ratio(paren(anyOf(part, `0 * ${whole}`)), whole);

const withLe = (by: string): string => (by ? `${by}, le` : "le");
const withoutNaN = (expr: string): string => `${expr} >= 0`;

export function percentile(fraction: number, histogram: string, by = ""): string {
  return withoutNaN(quantile(fraction, rate(chosen(`${histogram}_bucket`), withLe(by))));
}

/** The 95th percentile over the dashboard's whole time range. */
export function rangeP95(histogram: string, by = ""): string {
  return withoutNaN(quantile(0.95, sum(withLe(by), `increase(${chosen(`${histogram}_bucket`)}[$__range])`)));
}

export function rangeMean(histogram: string, by: string): string {
  return ratio(total(chosen(`${histogram}_sum`), by), total(chosen(`${histogram}_count`), by));
}

export const inState = (state: string): string => `${chosen("health", `state="${state}"`)} == 1`;

/** In order of gravity, so that `max` picks the replica that needs looking at. */
export const STATES = {
  gone: { code: 0, text: "Gone", color: "orange" },
  stopped: { code: 1, text: "Stopped", color: "#6e7079" },
  ready: { code: 2, text: "Ready", color: "green" },
  starting: { code: 3, text: "Starting", color: "blue" },
  stalled: { code: 4, text: "Stalled", color: "red" },
  failed: { code: 5, text: "Failed", color: "red" },
  down: { code: 6, text: "Down", color: "dark-red" },
} as const;

const seenIn = (window: string): string =>
  `present_over_time(${chosen("health", 'state="ready"')}[${window}])`;

const coded = (state: keyof typeof STATES, condition: string): string =>
  `${STATES[state].code} * ${paren(condition)}`;

const replicaStates = [
  coded("down", lines(seenIn("1d"), `and on (job, instance) ${ofProcess("up")} == 0`)),
  coded(
    "failed",
    lines(inState("stopped"), `and on (${REPLICA}) ${chosen("shutdowns_total", only.crashes)} > 0`),
  ),
  ...(["stalled", "starting", "ready", "stopped"] as const).map((state) => coded(state, inState(state))),
];

export const stateByReplica = max("bot, instance", anyOf(...replicaStates));
export const stateByBot = max("bot", anyOf(...replicaStates, coded("gone", seenIn("$__range"))));
