import { call, lines, max, min, note, paren } from "./promql.js";
import { chosen } from "./queries.js";

/** When each process began to run its release. The join leaves `bot` out, since fleet detail does. */
export const releaseStarts = lines(
  chosen("release_info"),
  `* on (job, instance) group_left () ${min("job, instance", chosen("start_timestamp_seconds"))}`,
);

const latest = (starts: string): string =>
  call("topk by (job, bot) ", `1,\n${max("job, bot, release", starts)}`);

const previous = latest(call("max_over_time", `${paren(releaseStarts)}[1d:1m] offset $__interval`));

/** The start of a release that differs from the one that started before it. So a rollback counts, and a restart does not. */
export const deployments = lines(
  latest(releaseStarts),
  `unless ${previous}`,
  note(
    "A bot that Prometheus has only just met may have run this release for long.",
    `and on (job, bot) ${previous}`,
  ),
);
