import { anyOf, call, group, lines, max, min, note, only, paren, REPLICA, sum } from "./promql.js";
import { chosen, ofProcess, since } from "./queries.js";

/** The graver the state, the higher its code, so that `max` and `topk` pick what needs looking at. */
const STATES = {
  Ready: { code: -10, color: "green" },
  Stopped: { code: 1, color: "#6e7079" },
  Starting: { code: 2, color: "blue" },
  Gone: { code: 3, color: "orange" },
  Unwell: { code: 16, color: "red" },
  Stalled: { code: 17, color: "red" },
  Failed: { code: 18, color: "red" },
  Down: { code: 19, color: "dark-red" },
} as const;

type State = keyof typeof STATES;

/** The word and colour of each code. A fault's code plus that of Ready means Degraded. */
export const STATE_NAMES = [
  ...Object.entries(STATES).map(([text, { code, color }]) => ({ code, text, color })),
  ...[STATES.Stalled, STATES.Failed, STATES.Down].map(({ code }) => ({
    code: code + STATES.Ready.code,
    text: "Degraded",
    color: "orange",
  })),
];

export const inState = (state: string): string => `${chosen("health", `state="${state}"`)} == 1`;

export const seenIn = (window: string): string =>
  `present_over_time(${chosen("health", 'state="ready"')}[${window}])`;

/** Ready replicas, without those whose last values a gateway goes on serving after they died. */
export const ready = lines(
  inState("ready"),
  `unless on (${REPLICA}) time() - ${chosen("polling_last_success_timestamp_seconds")} > 600`,
  `unless on (job, instance) time() - ${ofProcess("push_time_seconds")} > 300`,
);

export const webhookMissing = `${chosen("webhook_registered")} == 0`;
/** A bot that finishes updates may have its whole backlog in progress. */
export const webhookFailing = lines(
  `${chosen("webhook_pending_updates")} > 0`,
  `and time() - ${chosen("webhook_last_error_timestamp_seconds")} < 300`,
  `unless on (job, bot) increase(${chosen("updates_total", only.finishedUpdates)}[5m]) > 0`,
);

export const CONDITIONS: Record<State, string> = {
  Ready: ready,
  Stopped: inState("stopped"),
  Starting: inState("starting"),
  Gone: seenIn("$__range"),
  Unwell: anyOf(webhookMissing, webhookFailing),
  Stalled: inState("stalled"),
  Failed: lines(inState("stopped"), `and on (${REPLICA}) ${chosen("shutdowns_total", only.crashes)} > 0`),
  Down: lines(seenIn("1d"), `and on (job, instance) ${ofProcess("up")} == 0`),
};

/** A condition of one line stays on one line, so that the query reads as a list. */
function groupOf(by: string, condition: string): string {
  return condition.includes("\n") ? group(by, condition) : `group by (${by}) (${condition})`;
}

/** The code of the first of `states` that holds, for each value of the labels `by`. */
const firstOf = (by: string, ...states: State[]): string =>
  anyOf(...states.map((state) => note(state, `${STATES[state].code} * ${groupOf(by, CONDITIONS[state])}`)));

const BAR = "bot, instance";

/** The share of its reports in the time range in which a replica was ready, or 0 if it is down now. */
const availability = min(
  BAR,
  lines(
    `avg_over_time(${chosen("health", 'state="ready"')}[$__range] @ end())`,
    `unless on (job, instance) ${ofProcess("up")} @ end() == 0`,
    `or 0 * ${seenIn("1d")}`,
  ),
);

/** `sort` does nothing to a range, whose series come in the order of their labels. So it adds one that comes first. */
export const stateByReplica = lines(
  paren(firstOf(BAR, "Down", "Failed", "Stalled", "Starting", "Ready", "Stopped")),
  note("The rest only sorts.", `* on (${BAR}) group_left (availability)`),
  call(`count_values by (${BAR}) `, `"availability",\n${availability}`),
);

/** A webhook is the whole bot's, and no replica is at fault when it fails. */
export const stateByWebhook = firstOf("bot", "Unwell");

export const stateByBot = anyOf(
  stateByWebhook,
  note(
    "A fault on one replica plus a ready replica adds up to Degraded.",
    // `state` keeps Ready apart from the fault, so that `or` lets both through.
    sum("bot", anyOf(firstOf("bot", "Down", "Failed", "Stalled"), firstOf("bot, state", "Ready"))),
  ),
  firstOf("bot", "Starting", "Stopped", "Gone"),
);

export const uptime = (by: string): string =>
  since(max(by, lines(chosen("start_timestamp_seconds"), `and on (${REPLICA}) ${ready}`)));
