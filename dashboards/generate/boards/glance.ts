import { colorsByText, NO_TIMINGS } from "../panels/common.js";
import { list, stat } from "../panels/stats.js";
import { table } from "../panels/table.js";
import { countOf, lines, max, min, only, selector, sum } from "../promql.js";
import {
  chosen,
  count,
  faults,
  lowestFirst,
  nonZero,
  orZero,
  rangeP95,
  since,
  starts,
  worstShare,
} from "../queries.js";
import { releaseStarts } from "../releases.js";
import { ready, uptime } from "../states.js";
import { causeList, stateOfBots } from "./state-panels.js";

const updates = chosen("updates_total");
const failed = chosen("updates_total", only.failedUpdates);

/** An alert may lack any of the three labels, and must show whatever is chosen. */
const ofAlerts = (name: string, ...matchers: string[]): string =>
  selector(
    name,
    'alertname=~"TelegramBot.+"',
    'job=~"$job|"',
    'instance=~"$instance|"',
    'bot=~"$bot|"',
    ...matchers,
  );

/** The top of the Overview, with the worst news first. */
export const glance = [
  stateOfBots({ id: 1, width: 16, leadsTo: "lifecycle" }),
  causeList({ id: 16, width: 8, leadsTo: "lifecycle" }),
  table({
    id: 19,
    title: "Firing alerts",
    description:
      "Critical ones come first. The runbook has an entry for each. This stays empty unless the data source evaluates alerts.yml.",
    width: 14,
    height: 9,
    labels: { severity: "Severity", alertname: "Alert", bot: "Bot" },
    colors: { Severity: colorsByText({ critical: "dark-red", warning: "orange" }) },
    rankBy: ["Severity", "For"],
    columns: {
      For: {
        unit: "s",
        expr: max(
          "alertname, bot, severity",
          lines(
            `time() - ${ofAlerts("ALERTS_FOR_STATE")}`,
            `and ignoring (alertstate) ${ofAlerts("ALERTS", 'alertstate="firing"')}`,
          ),
        ),
      },
    },
    leadsTo: "overview",
    empty: "None",
  }),
  table({
    id: 26,
    title: "Warnings",
    description:
      "What gramscope has warned of since each process started. The bot's log has the message, with the fix.",
    width: 10,
    height: 9,
    labels: { bot: "Bot", code: "Code" },
    columns: {
      // A warning is given once, often at the start, and holds long after that has left the time range.
      Times: {
        unit: "locale",
        expr: nonZero(sum("bot, code", `max_over_time(${chosen("warnings_total")}[$__range])`)),
      },
    },
    leadsTo: "overview",
    empty: "None",
  }),
  stat({
    id: 4,
    title: "Failed updates",
    description:
      "The share of updates in the time range that ended in an error or a timeout, for the bot where it is highest.",
    unit: "percentunit",
    limits: [0.01, 0.05],
    expr: worstShare(failed, updates),
    legend: "{{bot}}",
    empty: "None",
    leadsTo: "handlers",
  }),
  stat({
    id: 30,
    title: "Failed payments",
    description:
      "Payments in the time range that went through at Telegram, and on which the bot then failed.",
    unit: "locale",
    limits: [0.5, 1],
    expr: orZero(count(chosen("payments_total", 'state="failed"'))),
    leadsTo: "handlers",
  }),
  stat({
    id: 31,
    title: "Lost replies",
    description:
      "Replies in the time range that failed, where the bot swallowed the error and sent nothing else.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(chosen("lost_replies_total"))),
    leadsTo: "api",
  }),
  stat({
    id: 24,
    title: "Unanswered queries",
    description:
      "Button presses, checkouts, shipping queries and join requests in the time range that got no answer in time. The button spins, the payment fails, or the applicant waits.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(chosen("unanswered_queries_total"))),
    leadsTo: "handlers",
  }),
  stat({
    id: 25,
    title: "Failed calls",
    description:
      "Calls to Telegram in the time range that failed, without polls, flood waits and routine refusals.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(faults)),
    leadsTo: "api",
  }),
  stat({
    id: 7,
    title: "Subscriber errors",
    description: "Times in the time range that a subscriber threw, and so lost a log line, span or report.",
    unit: "locale",
    limits: [1],
    expr: orZero(count(chosen("subscriber_errors_total"))),
  }),
  list({
    id: 32,
    title: "Running release",
    description:
      "The four releases that started last, and how long their oldest process has run. Blue marks on the graphs are deployments.",
    width: 8,
    unit: "s",
    expr: lowestFirst(since(min("bot, release", releaseStarts)), 4),
    legend: "{{bot}} {{release}}",
    leadsTo: "lifecycle",
    empty: "None reported",
  }),
  stat({
    id: 17,
    title: "Uptime",
    description: "Time since the latest start of any replica that is ready now.",
    unit: "s",
    expr: uptime(""),
    leadsTo: "lifecycle",
    empty: "Unknown",
  }),
  stat({
    id: 18,
    title: "Starts and restarts",
    description: "Times in the time range that a bot started, on any replica.",
    unit: "locale",
    expr: sum("", starts),
    leadsTo: "lifecycle",
    empty: "Unknown",
  }),
  stat({
    id: 2,
    title: "Ready replicas",
    description: "Bots that can receive updates now, counted once for each process that runs them.",
    unit: "none",
    expr: orZero(countOf("", ready)),
    leadsTo: "lifecycle",
  }),
  stat({
    id: 3,
    title: "Updates",
    description: "Updates that ended in the time range, whatever their outcome.",
    unit: "locale",
    expr: orZero(count(updates)),
    leadsTo: "handlers",
  }),
  stat({
    id: 22,
    title: "First reply, p95",
    description:
      "How long users waited, from the start of an update until the bot did something that they can see.",
    width: 6,
    height: 3,
    unit: "s",
    limits: [2.5, 5],
    expr: rangeP95("first_reply_seconds"),
    leadsTo: "handlers",
    empty: NO_TIMINGS,
  }),
  stat({
    id: 23,
    title: "Queue wait, p95",
    description: "How long polled updates waited in the process for the ones before them to finish.",
    width: 6,
    height: 3,
    unit: "s",
    limits: [2.5, 10],
    expr: rangeP95("update_wait_seconds"),
    leadsTo: "handlers",
    empty: NO_TIMINGS,
  }),
  stat({
    id: 5,
    title: "Update time, p95",
    description: "95% of the updates in the time range were handled in less than about this time.",
    width: 6,
    height: 3,
    unit: "s",
    limits: [2.5, 5],
    expr: rangeP95("update_duration_seconds"),
    leadsTo: "handlers",
    empty: NO_TIMINGS,
  }),
  stat({
    id: 6,
    title: "Lag, p95",
    description: "How old messages were when the bot began on them. Telegram dates them to the second.",
    width: 6,
    height: 3,
    unit: "s",
    limits: [10, 30],
    expr: rangeP95("update_lag_seconds"),
    leadsTo: "lifecycle",
    empty: NO_TIMINGS,
  }),
];
