/** A value at each minute of a story. `undefined` means that the series does not exist then. */
type Over<T> = T | ((minute: number) => T | undefined);

export const STEP = 15;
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
  (perMinute: number, from = 0, to = MINUTES) =>
  (minute: number) =>
    Math.floor(perMinute * Math.max(0, Math.min(minute, to) - from));

/** A series that does not exist until minute `at`, and then stays at `value`. */
export const bornAt = (at: number, value: number) => change(undefined, at, value);

/** A histogram with the buckets 1, 10, 60 and +Inf, whose observations all took `seconds`. */
export function histogram(name: string, labels: string, seconds: number, count: (minute: number) => number) {
  const buckets = ["1", "10", "60", "+Inf"].map((le) => [
    `${name}_bucket{${labels && `${labels},`}le="${le}"}`,
    le === "+Inf" || seconds <= Number(le) ? count : 0,
  ]);
  return { ...Object.fromEntries(buckets), [`${name}_count{${labels}}`]: count };
}

const at = <T>(value: Over<T> | undefined, minute: number) =>
  typeof value === "function" ? (value as (minute: number) => T | undefined)(minute) : value;

/** In promtool's notation. As in a real scrape, a series that goes away is marked stale. */
function samples(value: (minute: number) => number | undefined): string {
  const values = Array.from({ length: (MINUTES * 60) / STEP + 1 }, (_, i) => value((i * STEP) / 60));
  return values.map((sample, i) => sample ?? (values[i - 1] === undefined ? "_" : "stale")).join(" ");
}

/** What Prometheus would have scraped from a replica, as promtool's `input_series`. */
export function inputSeries(replica: Replica) {
  const {
    instance = "a",
    bot = "shop",
    job = "bots",
    namespace = "",
    up = 1,
    state = "ready",
    cause,
  } = replica;
  const target = `job="${job}",instance="${instance}",namespace="${namespace}"`;
  const oneHot = (name: string, label: string, value: Over<string> | undefined, choices: string[]) =>
    choices.map((choice) => [
      `${name}{${label}="${choice}"}`,
      (minute) => Number(at(value, minute) === choice),
    ]);
  const metrics = [
    ...oneHot("health", "state", state, ["starting", "ready", "stalled", "stopped"]),
    ...oneHot("health_cause", "cause", cause, ["network", "conflict", "unauthorized", "handler"]),
    ...Object.entries(replica.metrics ?? {}),
  ] as [string, Over<number>][];

  return [
    { series: `up{${target}}`, values: samples((minute) => at(up, minute)) },
    ...metrics.map(([selector, value]) => {
      const [name, labels = ""] = selector.split(/[{}]/);
      return {
        series: `telegram_bot_${name}{${target},bot="${bot}",${labels}}`,
        values: samples((minute) => (at(up, minute) === 1 ? at(value, minute) : undefined)),
      };
    }),
  ];
}

export interface Story {
  replicas: Replica[];
  /** The other alerts that fire. No more may. */
  also?: string[];
  /** The minute by which the alert fires. */
  by?: number;
  /** Whether it has stopped firing at the end. */
  resolves?: boolean;
}

/** By alert, without `TelegramBot`: the stories in which it fires, and the near misses in which none may. */
export type Stories = Record<string, Record<"fires" | "silent", Record<string, Story>>>;
