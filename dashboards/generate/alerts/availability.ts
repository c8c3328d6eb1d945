import { anyOf, call, lines, max, metric, only, paren, REPLICA } from "../promql.js";
import { type Alert, BOT, bot, EACH_REPLICA, happened, replica } from "./rule.js";

const inState = (states: string): string =>
  `${metric("health", `state${states.includes("|") ? "=~" : "="}"${states}"`)} == 1`;
const seenIn = (window: string): string =>
  `present_over_time(${metric("health", 'state="ready"')}[${window}])`;

/** Targets that miss most scrapes. With `up == 0`, one lucky scrape of a crash loop would clear an alert. */
const failingTargets = "avg_over_time(up[2m]) < 0.5";
const onSteadyTargets = (expr: string): string =>
  paren(lines(expr, `unless on (job, instance) ${failingTargets}`));

/** A stalled or starting replica counts: each has an alert that says more than "down". */
const alive = inState("starting|ready|stalled");
const running = onSteadyTargets(alive);

/** Replicas that an error stopped, in a process that lives on. */
const failed = lines(
  inState("stopped"),
  `and on (${REPLICA}) ${metric("shutdowns_total", only.crashes)} > 0`,
);
const unreachable = lines(seenIn("1d"), `and on (job, instance) ${failingTargets}`);

/** Bots that `cause` has stalled or stopped, and those whose process lived just long enough to say so. */
const struckBy = (cause: "conflict" | "unauthorized"): string[] => [
  `${max(BOT, metric("health_cause", `cause="${cause}"`))} == 1`,
  lines(
    `${happened(metric("shutdowns_total", `reason="${cause}"`), "15m")} > 0`,
    `unless on (${BOT}) ${inState("ready")}`,
  ),
];

/** What the webhook probe last found. A bot that has stopped, or polls now, no longer probes. */
const probed = (gauge: string): string =>
  max(
    BOT,
    lines(
      metric(gauge),
      `and on (${REPLICA}) ${inState("starting|ready")}`,
      `unless on (${REPLICA}) ${metric("polling_last_success_timestamp_seconds")}`,
    ),
  );

// By job and not by instance: a new release may crash before its first scrape, on a target of its own.
const jobIsFailing = `on (namespace, job) ${failingTargets}`;

const upOrDown = anyOf(max(BOT, alive), `0 * ${max(BOT, seenIn("30m"))}`);

export const availability: Alert[] = [
  {
    name: "Down",
    severity: "critical",
    expr: lines(
      max(
        BOT,
        anyOf(
          failed,
          unreachable,
          lines(
            seenIn("1d"),
            `and ${jobIsFailing}`,
            `unless on (${BOT}) ${onSteadyTargets(metric("health"))}`,
          ),
        ),
      ),
      `unless on (${BOT}) ${running}`,
    ),
    for: "2m",
    summary: "A bot is not running anywhere.",
    description: `${bot} has no running replica: an error stopped it, or its process does not answer scrapes.`,
  },
  {
    name: "Absent",
    severity: "warning",
    expr: lines(max(BOT, seenIn("1h")), `unless on (${BOT}) ${metric("health")}`, `unless ${jobIsFailing}`),
    for: "10m",
    summary: "A bot has vanished from Prometheus.",
    description: `${bot} reported within the last hour, but no target reports it now.`,
  },
  {
    name: "ReplicaDown",
    severity: "warning",
    expr: lines(max(EACH_REPLICA, anyOf(failed, unreachable)), `and on (${BOT}) ${running}`),
    for: "10m",
    summary: "One replica of a bot is down.",
    description: `${replica} has failed or does not answer scrapes. Other replicas are running.`,
  },
  {
    name: "Stalled",
    severity: "critical",
    expr: max(EACH_REPLICA, inState("stalled")),
    for: "1m",
    summary: "A bot is alive but receives no updates.",
    description: `${replica} is running, but no poll succeeds. The Overview dashboard gives the cause.`,
  },
  {
    name: "Conflict",
    severity: "critical",
    // The window is shorter than `for`, so the overlap of a rolling deploy passes in silence.
    expr: anyOf(
      `${happened(metric("polling_errors_total", 'reason="conflict"'), "3m")} > 0`,
      ...struckBy("conflict"),
    ),
    for: "5m",
    summary: "Something else takes a bot's updates.",
    description: `${bot} gets 409 from getUpdates: another process polls with its token, or a webhook is set.`,
  },
  {
    name: "TokenRevoked",
    severity: "critical",
    expr: anyOf(
      `${happened(metric("request_errors_total", 'reason="unauthorized"'), "5m")} > 0`,
      ...struckBy("unauthorized"),
    ),
    for: "1m",
    summary: "Telegram rejects a bot's token.",
    description: `${bot} gets 401 from Telegram: its token is revoked or wrong.`,
  },
  {
    name: "RestartLoop",
    severity: "warning",
    expr: anyOf(
      `${max(BOT, `changes(${metric("start_timestamp_seconds")}[30m])`)} >= 4`,
      // Where each new process is a new target, only the gaps between them show.
      `${call("resets", `${paren(upOrDown)}[30m:15s]`)} >= 4`,
    ),
    for: "1m",
    summary: "A bot keeps restarting.",
    description: `${bot} restarted {{ $value | printf "%.0f" }} times in 30 minutes.`,
  },
  {
    name: "SlowStart",
    severity: "warning",
    // A queue worker is `starting` until its first update, so it takes a sign that the bot means to start.
    expr: lines(
      max(EACH_REPLICA, inState("starting")),
      `and on (${BOT}) ${paren(
        anyOf(
          lines(
            metric("start_timestamp_seconds"),
            `unless on (${REPLICA}) ${metric("init_duration_seconds_count", 'outcome="ok"')}`,
          ),
          `max_over_time(${metric("polling_last_success_timestamp_seconds")}[1d])`,
          `${metric("request_errors_total", 'method=~"getMe|deleteWebhook|setWebhook"')} > 0`,
        ),
      )}`,
    ),
    for: "3m",
    summary: "A bot does not finish starting.",
    description: `${replica} has been starting for over 3 minutes and cannot receive updates yet.`,
  },
  {
    name: "WebhookMissing",
    severity: "critical",
    expr: `${probed("webhook_registered")} == 0`,
    for: "5m",
    summary: "Telegram has no webhook for a bot that expects one.",
    description: `${bot} waits for a webhook, but none is set. Polling with its token deletes the webhook.`,
  },
  {
    name: "WebhookFailing",
    severity: "critical",
    expr: lines(
      `${probed("webhook_pending_updates")} > 0`,
      `and time() - ${max(BOT, metric("webhook_last_error_timestamp_seconds"))} < 300`,
    ),
    for: "10m",
    summary: "Telegram cannot deliver to a bot's webhook.",
    description: `${bot} has {{ $value }} updates waiting, and Telegram's deliveries keep failing.`,
  },
  {
    name: "WebhookBacklog",
    severity: "warning",
    expr: `${probed("webhook_pending_updates")} > 100`,
    for: "10m",
    summary: "Updates pile up at Telegram.",
    description: `${bot} has {{ $value }} updates waiting for delivery to its webhook.`,
  },
];
