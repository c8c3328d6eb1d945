import { anyOf, call, countOf, lines, max, note, paren, REPLICA } from "./promql.js";
import { chosen } from "./queries.js";
import { CONDITIONS, inState, ready, seenIn, webhookFailing, webhookMissing } from "./states.js";

// Why a bot is not ready and since when, also after its process has ceased to report.

const readiness = chosen("health", 'state="ready"');

/** What a process said last. It is remembered for as long as the state Down. */
const last = (series: string): string => `last_over_time(${series}[1d])`;

const withCause = (cause: string, expr: string): string =>
  call("label_replace", `${expr},\n"cause", "${cause}", "", ""`);

/** For each replica, the first of these that has a value. */
const firstKnown = (...causes: string[]): string => causes.join(`\nor on (${REPLICA})\n`);

/** Replicas that no longer report. One that a deployment has replaced is not among them. */
export const vanished = anyOf(CONDITIONS.Down, lines(seenIn("$__range"), `unless on (bot) ${readiness}`));

const endedByError = chosen("shutdowns_total", 'reason="error"');

/** How many replicas of each bot have each cause now. */
export const causes = countOf(
  "bot, cause",
  firstKnown(
    note("The first cause that a replica has counts.", `${chosen("health_cause")} == 1`),
    withCause("webhook_missing", webhookMissing),
    withCause("webhook_failing", webhookFailing),
    withCause("error", lines(inState("stopped"), `and on (${REPLICA}) ${endedByError} > 0`)),
    withCause("not_reporting", vanished),
  ),
);

/** How many of each bot's vanished replicas gave each cause in their last report. */
export const lastCauses = countOf(
  "bot, cause",
  lines(
    paren(
      firstKnown(
        note(
          "Fleet detail drops a cause that has ended, where others set it to 0.",
          lines(`${last(chosen("health_cause"))} == 1`, `unless on (${REPLICA}) ${last(readiness)} == 1`),
        ),
        withCause(
          "error",
          lines(`${last(endedByError)} > 0`, `unless on (${REPLICA}) ${last(readiness)} == 1`),
        ),
        withCause("stopped", `${last(chosen("health", 'state="stopped"'))} == 1`),
        withCause("none_given", seenIn("1d")),
      ),
    ),
    `and on (${REPLICA}) ${paren(vanished)}`,
  ),
);

const readyReports = paren(lines(`timestamp(${readiness})`, `and ${paren(ready)}`));

/** Epoch seconds, for each bot that has no ready replica. */
export const notReadySince = lines(
  paren(
    anyOf(
      note("Its last report as ready.", max("bot", call("max_over_time", `${readyReports}[1d:30s]`))),
      note("Its start, if it made none.", max("bot", last(chosen("start_timestamp_seconds")))),
    ),
  ),
  `and on (bot) ${paren(anyOf(readiness, vanished))}`,
  `unless on (bot) ${paren(ready)}`,
);
