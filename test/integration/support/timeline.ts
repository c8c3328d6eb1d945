/** A value at each minute of a story. `undefined` means that the series does not exist then. */
type Over<T> = T | ((minute: number) => T | undefined);

/** How long a story lasts, unless it says otherwise. */
export const MINUTES = 45;

export interface Replica {
  instance?: string;
  bot?: string;
  job?: string;
  namespace?: string;
  /** 1 or 0, and `undefined` while Prometheus does not know the target. */
  up?: Over<number>;
  state?: Over<string>;
  cause?: Over<string>;
  /** By name without the prefix, and with any labels: `updates_total{outcome="error"}`. */
  metrics?: Record<string, Over<number>>;
  /** Series of the process, by their whole name. They have no `bot` label. */
  process?: Record<string, Over<number>>;
  /** The minutes in which the process has this bot. Default: all. */
  present?: Over<boolean>;
}

/** How samples reach Prometheus. */
export interface Delivery {
  minutes: number;
  /** Seconds between samples. */
  step: number;
  /** There is no `up`, and a series that ends is not marked stale. */
  pushed?: boolean;
}

export interface Series {
  labels: Record<string, string>;
  /** One for each step. */
  samples: (number | "stale" | undefined)[];
}

/** `before` until minute `at`, then `after`. */
export const change =
  <T>(before: T | undefined, at: number, after: T | undefined) =>
  (minute: number) =>
    minute < at ? before : after;

/** `inside` from minute `from` until minute `to`, else `outside`. */
export const during =
  <T>(from: number, to: number, inside: T | undefined, outside?: T) =>
  (minute: number) =>
    minute >= from && minute < to ? inside : outside;

/** A counter that starts at 0, and grows by `perMinute` between two minutes. */
export const counting =
  (perMinute: number, from = 0, to = Infinity) =>
  (minute: number) =>
    Math.floor(perMinute * Math.max(0, Math.min(minute, to) - from));

/** A series that does not exist until minute `at`, and then stays at `value`. */
export const bornAt = (at: number, value: number) => change(undefined, at, value);

/** A histogram whose observations all took `seconds`. */
export function histogram(
  name: string,
  labels: string,
  seconds: number,
  count: (minute: number) => number,
  bounds: readonly number[] = [1, 10, 60],
) {
  const buckets = [...bounds, Infinity].map((le) => [
    `${name}_bucket{${labels && `${labels},`}le="${le === Infinity ? "+Inf" : le}"}`,
    seconds <= le ? count : 0,
  ]);
  return {
    ...Object.fromEntries(buckets),
    [`${name}_count{${labels}}`]: count,
    [`${name}_sum{${labels}}`]: (minute: number) => seconds * count(minute),
  };
}

const at = <T>(value: Over<T> | undefined, minute: number) =>
  typeof value === "function" ? (value as (minute: number) => T | undefined)(minute) : value;

/** The labels in `name{label="value"}`, with the name as `__name__`. */
export const labelsOf = (selector: string): Record<string, string> => ({
  __name__: selector.split("{")[0],
  ...Object.fromEntries(
    Array.from(selector.matchAll(/(\w+)="([^"]*)"/g), ([, name, value]) => [name, value]),
  ),
});

/** What Prometheus would have got from a replica. */
export function seriesOf(replica: Replica, { minutes, step, pushed }: Delivery): Series[] {
  const { instance = "a", bot = "shop", job = "bots", namespace = "" } = replica;
  const { up = 1, state = "ready", cause, present = true } = replica;

  function series(selector: string, value: Over<number>, exists: (minute: number) => unknown, own = {}) {
    const values = Array.from({ length: (minutes * 60) / step + 1 }, (_, i) => (i * step) / 60).map(
      (minute) => (exists(minute) ? at(value, minute) : undefined),
    );
    const ended = (i: number) => !pushed && values[i - 1] !== undefined;
    return {
      labels: { ...labelsOf(selector), job, instance, namespace, ...own },
      samples: values.map((sample, i) => sample ?? (ended(i) ? ("stale" as const) : undefined)),
    };
  }
  const oneHot = (name: string, label: string, value: Over<string> | undefined, choices: string[]) =>
    Object.fromEntries(
      choices.map((choice) => [
        `${name}{${label}="${choice}"}`,
        (minute: number) => Number(at(value, minute) === choice),
      ]),
    );
  const metrics = {
    ...oneHot("health", "state", state, ["starting", "ready", "stalled", "stopped"]),
    ...oneHot("health_cause", "cause", cause, ["network", "conflict", "unauthorized", "event_loop"]),
    ...replica.metrics,
  };
  const answers = (minute: number) => at(up, minute) === 1;
  const hasBot = (minute: number) => answers(minute) && at(present, minute);

  return [
    ...(pushed ? [] : [series("up", up, () => true)]),
    ...Object.entries(replica.process ?? {}).map(([name, value]) => series(name, value, answers)),
    ...Object.entries(metrics).map(([name, value]) => series(`telegram_bot_${name}`, value, hasBot, { bot })),
  ];
}

/** The series of several replicas. Two bots in one process share its `up`. */
export function allSeries(replicas: Replica[], delivery: Delivery): Series[] {
  const all = replicas.flatMap((replica) => seriesOf(replica, delivery));
  return [...new Map(all.map((series) => [JSON.stringify(series.labels), series])).values()];
}
