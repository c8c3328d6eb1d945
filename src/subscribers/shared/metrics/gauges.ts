import type { BotStatus, HealthCause, HealthState, WebhookInfoEvent } from "../../../core/public.js";
import { VERSION } from "../../../util/version.js";
import type { Labels } from "./definition.js";
import type { Detail } from "./options.js";

/** One bot at the moment of a scrape or an export. */
export interface Reading extends BotStatus {
  /** Epoch ms of the last start that was heard. */
  readonly startTime: number | undefined;
  /** The last probe's answer. */
  readonly webhook: WebhookInfoEvent | undefined;
}

export type Sample = readonly [labels: Labels, value: number];

export interface GaugeDefinition {
  /** As Prometheus shows it, without the prefix. */
  readonly name: string;
  readonly help: string;
  readonly labels?: readonly string[];
  /** How the values of cluster workers combine. */
  readonly aggregator: "sum" | "min" | "max";
  /** What fleet detail leaves out: the label `bot`, or the series that are 0. */
  readonly fleetOmits?: "bot" | "zeros";
  /** `undefined` leaves the series out. */
  read(bot: Reading): number | readonly Sample[] | undefined;
}

const STATES: readonly HealthState[] = ["starting", "ready", "stalled", "stopped"];
const CAUSES: readonly HealthCause[] = [
  "network",
  "refused",
  "conflict",
  "unauthorized",
  "rate_limited",
  "handler",
  "event_loop",
];

export const HEALTH_HELP = "1 for the state that the bot is in, 0 for the others.";

/** Every gauge, for every back end. They are worked out when they are read, so they cost an update nothing. */
export const GAUGES: readonly GaugeDefinition[] = [
  {
    name: "info",
    help: "Always 1. The labels say who the bot is.",
    labels: ["username", "framework"],
    aggregator: "max",
    read: ({ username = "", framework }) => [[{ username, framework }, 1]],
  },
  {
    name: "build_info",
    help: "Always 1. The labels give the version of gramscope and the bot's framework.",
    labels: ["version", "framework"],
    aggregator: "max",
    fleetOmits: "bot",
    read: ({ framework }) => [[{ version: VERSION, framework }, 1]],
  },
  {
    name: "release_info",
    help: "Always 1. The label gives the bot's own release.",
    labels: ["release"],
    aggregator: "max",
    fleetOmits: "bot",
    read: ({ release }) => (release === undefined ? undefined : [[{ release }, 1]]),
  },
  {
    name: "health",
    help: HEALTH_HELP,
    labels: ["state"],
    aggregator: "max",
    read: (bot) => STATES.map((state) => [{ state }, Number(bot.state === state)]),
  },
  {
    name: "health_cause",
    help: "1 for why the bot is stalled or stopped, 0 for the other causes.",
    labels: ["cause"],
    aggregator: "max",
    fleetOmits: "zeros",
    read: (bot) => CAUSES.map((cause) => [{ cause }, Number(bot.cause === cause)]),
  },
  {
    name: "start_timestamp_seconds",
    help: "When the bot last began to start.",
    aggregator: "max",
    // Where the start came before the subscription, that of the process still tells of restarts.
    read: (bot) => seconds(bot.startTime ?? (bot.method && performance.timeOrigin)),
  },
  {
    name: "updates_in_flight",
    help: "Updates that have begun and not ended.",
    aggregator: "sum",
    read: (bot) => bot.updatesInFlight,
  },
  {
    name: "oldest_update_age_seconds",
    help: "How long the oldest unfinished update has run, or 0.",
    aggregator: "max",
    read: (bot) => seconds(bot.oldestUpdateAge),
  },
  {
    name: "polling_last_success_timestamp_seconds",
    help: "When a poll last succeeded.",
    aggregator: "max",
    read: (bot) => seconds(bot.lastPollSuccess),
  },
  {
    name: "webhook_registered",
    help: "1 if Telegram had a webhook for the bot at the last probe, else 0.",
    aggregator: "min",
    read: ({ webhook }) => webhook && Number(webhook.registered),
  },
  {
    name: "webhook_pending_updates",
    help: "Updates that Telegram had yet to deliver at the last probe.",
    // Every worker is told of the same backlog.
    aggregator: "max",
    read: ({ webhook }) => webhook?.pendingUpdates,
  },
  {
    name: "webhook_last_error_timestamp_seconds",
    help: "When Telegram last failed to deliver to the webhook, or 0.",
    aggregator: "max",
    read: ({ webhook }) => webhook && seconds(webhook.lastErrorTime ?? 0),
  },
];

/** A gauge's series, with all their labels. Where it omits `bot`, several bots may give the same one. */
export function samplesOf(gauge: GaugeDefinition, readings: readonly Reading[], detail: Detail): Sample[] {
  const omits = detail === "fleet" ? gauge.fleetOmits : undefined;
  return readings.flatMap((reading) => {
    const found = gauge.read(reading) ?? [];
    const samples: readonly Sample[] = typeof found === "number" ? [[{}, found]] : found;
    return samples
      .filter(([, value]) => value !== 0 || omits !== "zeros")
      .map(([labels, value]): Sample => [omits === "bot" ? labels : { bot: reading.bot, ...labels }, value]);
  });
}

function seconds(ms: number | undefined): number | undefined {
  return ms === undefined ? undefined : ms / 1000;
}
