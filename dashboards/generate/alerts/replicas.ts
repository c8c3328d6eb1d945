import { anyOf, group, lines, max, metric, note, paren, REPLICA, selector } from "../promql.js";
import { BOT, EACH_REPLICA } from "./rule.js";

// Recording rules say which replicas report and which ought to, whether scraped or pushed.
// The alerts compare the two.

/** 1 for each replica that reports now, with its `state`. */
export const LIVE = `instance:${metric("health")}:live`;

/** When each replica that ought to report was last seen. The rule reads its own result, and so remembers. */
export const EXPECTED = `instance:${metric("health")}:expected`;

/** 1 while any replica of a bot runs, and 0 for half an hour after. */
export const RUNNING = `job:${metric("health")}:running`;

/** OpenTelemetry goes on sending the series of a bot that has left a process, with every state at 0. */
const inAnyState = `${metric("health")} == 1`;

export const seenIn = (window: string): string => `max_over_time(${metric("health")}[${window}]) == 1`;

export const live = (states: string): string =>
  selector(LIVE, `state${states.includes("|") ? "=~" : "="}"${states}"`);

const unchanged = (name: string, time: string): string => `${name} == ${name} offset ${time}`;

const liveNow = group(
  `${EACH_REPLICA}, state`,
  lines(
    inAnyState,
    note(
      "Prometheus keeps a pushed value for 5 minutes.",
      `and present_over_time(${metric("health")}[150s])`,
    ),
    note(
      "One lucky scrape of a crash loop does not count.",
      "unless on (job, instance) avg_over_time(up[2m]) < 0.5",
    ),
    note(
      "A Pushgateway serves the last values of a dead process for ever.",
      `unless on (job, instance) ${unchanged("push_time_seconds", "5m")}`,
    ),
    note(
      "So may others. A bot that is ready either polls or works on an update.",
      `unless on (${REPLICA}) ${paren(
        lines(
          unchanged(metric("polling_last_success_timestamp_seconds"), "10m"),
          `and on (${REPLICA}) ${metric("health", 'state="ready"')} == 1`,
          `unless changes(${metric("oldest_update_age_seconds")}[10m]) > 0`,
        ),
      )}`,
    ),
  ),
);

/** The window lets the memory outlast a restart of Prometheus. */
const remembered = `last_over_time(${EXPECTED}[15m])`;

/** Nothing tells a process that was retired from one that died, so the memory of it has to end. */
const vanished = lines(
  `${remembered} > time() - 7 * 86400`,
  `unless on (${BOT}) ${LIVE}`,
  `unless on (job, instance) ${LIVE}`,
);

const expectedNow = anyOf(
  `time() * ${group(EACH_REPLICA, inAnyState)}`,
  note("For as long as its target fails.", lines(remembered, "and on (job, instance) up == 0")),
  note(
    "For a week, if a target that has never answered took its place.",
    lines(vanished, `and on (namespace, job) (up == 0 unless on (job, instance) ${remembered})`),
  ),
  note("For a week, if it was pushed.", lines(vanished, "unless on (job) present_over_time(up[1h])")),
);

const runningNow = anyOf(max(BOT, metric("health", 'state!="stopped"')), `0 * ${max(BOT, seenIn("30m"))}`);

export const records = [
  { record: LIVE, expr: liveNow },
  { record: EXPECTED, expr: expectedNow },
  { record: RUNNING, expr: runningNow },
];
