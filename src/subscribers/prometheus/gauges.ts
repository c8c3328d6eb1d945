import type { Gauge } from "prom-client";
import type { BotStatus, HealthCause, HealthState, WebhookInfoEvent } from "../../core/public.js";
import { client } from "./client.js";

/** One bot at the moment of a scrape. */
export interface Reading extends BotStatus {
  /** Epoch ms of the last start that was heard. */
  readonly startTime: number | undefined;
  /** The last probe's answer. */
  readonly webhook: WebhookInfoEvent | undefined;
}

type Sample = readonly [labels: Record<string, string>, value: number];

interface Definition {
  readonly help: string;
  readonly labels?: readonly string[];
  /** How the values of cluster workers combine. */
  readonly aggregator: "sum" | "min" | "max";
  /** `undefined` leaves the series out. */
  read(bot: Reading): number | readonly Sample[] | undefined;
}

const STATES: readonly HealthState[] = ["starting", "ready", "stalled", "stopped"];
const CAUSES: readonly HealthCause[] = ["network", "conflict", "unauthorized", "rate_limited", "handler"];

export const HEALTH_HELP = "1 for the state that the bot is in, 0 for the others.";

const DEFINITIONS: Record<string, Definition> = {
  info: {
    help: "Always 1. The labels say who the bot is.",
    labels: ["username", "framework"],
    aggregator: "max",
    read: ({ username = "", framework }) => [[{ username, framework }, 1]],
  },
  health: {
    help: HEALTH_HELP,
    labels: ["state"],
    aggregator: "max",
    read: (bot) => STATES.map((state) => [{ state }, Number(bot.state === state)]),
  },
  health_cause: {
    help: "1 for why the bot is stalled or stopped, 0 for the other causes.",
    labels: ["cause"],
    aggregator: "max",
    read: (bot) => CAUSES.map((cause) => [{ cause }, Number(bot.cause === cause)]),
  },
  start_timestamp_seconds: {
    help: "When the bot last began to start.",
    aggregator: "max",
    // Where the start came before the subscription, that of the process still tells of restarts.
    read: (bot) => seconds(bot.startTime ?? (bot.method && performance.timeOrigin)),
  },
  updates_in_flight: {
    help: "Updates that have begun and not ended.",
    aggregator: "sum",
    read: (bot) => bot.updatesInFlight,
  },
  oldest_update_age_seconds: {
    help: "How long the oldest unfinished update has run, or 0.",
    aggregator: "max",
    read: (bot) => seconds(bot.oldestUpdateAge),
  },
  polling_last_success_timestamp_seconds: {
    help: "When a poll last succeeded.",
    aggregator: "max",
    read: (bot) => seconds(bot.lastPollSuccess),
  },
  webhook_registered: {
    help: "1 if Telegram had a webhook for the bot at the last probe, else 0.",
    aggregator: "min",
    read: ({ webhook }) => webhook && Number(webhook.registered),
  },
  webhook_pending_updates: {
    help: "Updates that Telegram had yet to deliver at the last probe.",
    // Every worker is told of the same backlog.
    aggregator: "max",
    read: ({ webhook }) => webhook?.pendingUpdates,
  },
  webhook_last_error_timestamp_seconds: {
    help: "When Telegram last failed to deliver to the webhook, or 0.",
    aggregator: "max",
    read: ({ webhook }) => webhook && seconds(webhook.lastErrorTime ?? 0),
  },
};

/** Every gauge, in no registry yet. They are worked out at each scrape, so they cost an update nothing. */
export function createGauges(prefix: string, readings: () => readonly Reading[]): Gauge[] {
  return Object.entries(DEFINITIONS).map(
    ([name, { help, labels = [], aggregator, read }]) =>
      new client.Gauge({
        name: prefix + name,
        help,
        labelNames: ["bot", ...labels],
        aggregator,
        registers: [],
        collect() {
          this.reset();
          for (const reading of readings()) {
            const found = read(reading) ?? [];
            const samples: readonly Sample[] = typeof found === "number" ? [[{}, found]] : found;
            for (const [own, value] of samples) this.set({ bot: reading.bot, ...own }, value);
          }
        },
      }),
  );
}

function seconds(ms: number | undefined): number | undefined {
  return ms === undefined ? undefined : ms / 1000;
}
