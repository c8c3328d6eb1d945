import {
  anyOf,
  countOf,
  group,
  lines,
  MAX_DELIVERIES,
  max,
  metric,
  note,
  only,
  paren,
  REPLICA,
} from "../promql.js";
import { EXPECTED, LIVE, live, RUNNING, seenIn } from "./replicas.js";
import { type Alert, BOT, bot, EACH_REPLICA, happened, replica } from "./rule.js";

/** A stalled or starting replica counts: each has an alert that says more than "down". */
const running = live("starting|ready|stalled");

const downReplicas = anyOf(
  note(
    "An error stopped the bot, and its process lives on.",
    lines(live("stopped"), `and on (${REPLICA}) ${metric("shutdowns_total", only.crashes)} > 0`),
  ),
  note(
    "The process no longer reports.",
    lines(EXPECTED, `unless on (${REPLICA}) present_over_time(${LIVE}[1m])`),
  ),
);

const struckBy = (cause: "conflict" | "unauthorized"): string[] => [
  note(
    "It has stalled or stopped the bot.",
    max(BOT, lines(`${metric("health_cause", `cause="${cause}"`)} == 1`, `and on (${REPLICA}) ${LIVE}`)),
  ),
  note(
    "It ended a run, and the process lived just long enough to say so.",
    lines(
      `${happened(metric("shutdowns_total", `reason="${cause}"`), "15m")} > 0`,
      `unless on (${BOT}) ${live("ready")}`,
    ),
  ),
];

/** What the webhook probe last found. A bot that has stopped, or polls now, no longer probes. */
const probed = (gauge: string): string =>
  max(
    BOT,
    lines(
      metric(gauge),
      `and on (${REPLICA}) ${live("starting|ready")}`,
      `unless on (${REPLICA}) ${metric("polling_last_success_timestamp_seconds")}`,
    ),
  );

/** The job of the shipped prometheus.yml. Nothing else tells that a target which never answered is a bot. */
const failingBotTargets = 'up{job=~"telegram-bot.*"} == 0';

export const availability: Alert[] = [
  {
    name: "Down",
    severity: "critical",
    expr: lines(group(BOT, downReplicas), `unless on (${BOT}) ${running}`),
    for: "2m",
    summary: "A bot is not running anywhere.",
    description: `${bot} has no running replica: an error stopped it, or its process no longer reports.`,
  },
  {
    name: "Absent",
    severity: "warning",
    expr: lines(group(BOT, seenIn("1h")), `unless on (${BOT}) ${EXPECTED}`),
    for: "10m",
    summary: "A bot has vanished from Prometheus.",
    description: `${bot} reported within the last hour, but no target reports it now.`,
  },
  {
    name: "NoMetrics",
    severity: "warning",
    expr: anyOf(
      note(
        "A target that has never had a bot does not answer. If your job has another name, put it here.",
        lines(group("namespace, job, instance", failingBotTargets), `unless on (job, instance) ${EXPECTED}`),
      ),
      note(
        "No bot reports at all, and no other alert says so.",
        lines(
          `absent_over_time(${metric("health", 'state=~"ready"')}[1h])`,
          `unless on () ${paren(anyOf(EXPECTED, failingBotTargets))}`,
        ),
      ),
    ),
    for: "10m",
    summary: "Prometheus gets no metrics from a bot.",
    description:
      "{{ if $labels.instance }}Target {{ $labels.instance }} (job {{ $labels.job }}) does not answer scrapes{{ else }}No bot reports to Prometheus{{ end }}, so no other alert can fire for it.",
  },
  {
    name: "ReplicaDown",
    severity: "warning",
    expr: lines(group(EACH_REPLICA, downReplicas), `and on (${BOT}) ${running}`),
    for: "10m",
    summary: "One replica of a bot is down.",
    description: `${replica} has failed or no longer reports. Other replicas are running.`,
  },
  {
    name: "Stalled",
    severity: "critical",
    expr: max(EACH_REPLICA, live("stalled")),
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
    description: `${bot} is turned away by Telegram: its token is revoked or wrong.`,
  },
  {
    name: "RestartLoop",
    severity: "warning",
    expr: anyOf(
      `${max(BOT, `changes(${metric("start_timestamp_seconds")}[30m])`)} >= 4`,
      note(
        "Where each new process is a new target, the gaps between them show.",
        `resets(${RUNNING}[30m]) >= 4`,
      ),
      note(
        "Pushed metrics leave no gaps, but only one process at a time can poll.",
        `${countOf(BOT, `present_over_time(${metric("polling_last_success_timestamp_seconds")}[30m])`)} - 1 >= 4`,
      ),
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
      max(EACH_REPLICA, live("starting")),
      `and on (${BOT}) ${paren(
        anyOf(
          lines(
            metric("start_timestamp_seconds"),
            `unless on (${REPLICA}) ${metric("init_duration_seconds_count", 'outcome="ok"')}`,
            note(
              "Fleet detail does not say whose init succeeded, or which method failed.",
              `unless on (job, instance) ${metric("init_duration_seconds_count", 'outcome="ok"', 'bot=""')}`,
            ),
          ),
          `max_over_time(${metric("polling_last_success_timestamp_seconds")}[1d])`,
          `${metric("request_errors_total", 'method=~"getMe|deleteWebhook|setWebhook|"', 'reason!="routine"')} > 0`,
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
      paren(
        anyOf(
          note(
            "The count includes updates in progress, so a busy bot always has some. It finishes them, though.",
            lines(
              `${probed("webhook_pending_updates")} > 0`,
              `unless ${happened(metric("updates_total", only.finishedUpdates), "5m")} > 0`,
            ),
          ),
          note(
            "So many cannot all be in progress.",
            `${probed("webhook_pending_updates")} > ${MAX_DELIVERIES}`,
          ),
        ),
      ),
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
