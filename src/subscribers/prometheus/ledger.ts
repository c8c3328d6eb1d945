import type { Metric } from "prom-client";
import type { WebhookInfoEvent } from "../../core/events.js";
import { type BotSeries, createBotSeries } from "./bot-series.js";
import { createGauges, type Reading } from "./gauges.js";
import { createMetrics, type Metrics } from "./metrics.js";
import type { Settings } from "./options.js";
import { SeriesFactory } from "./series.js";
import type { Subscriptions } from "./subscriptions.js";

/** How long the series of a bot that is gone stay, so that every scraper gets their last values. */
const RETENTION = 15 * 60_000;

/** All that is recorded of one bot. */
export interface Account extends BotSeries {
  readonly factory: SeriesFactory;
  startTime: number | undefined;
  webhook: WebhookInfoEvent | undefined;
  /** When a scrape first found no such bot, on the monotonic clock. Any event clears it. */
  missingSince: number | undefined;
}

/** One set of metrics, and each bot's series in them. */
export class Ledger {
  readonly settings: Settings;
  /** Gauges come first: reading them opens an account for a bot that has had no event yet. */
  readonly all: readonly Metric[];
  readonly #metrics: Metrics;
  readonly #subscriptions: Subscriptions;
  readonly #accounts = new Map<string, Account>();

  constructor(settings: Settings, subscriptions: Subscriptions) {
    this.settings = settings;
    this.#subscriptions = subscriptions;
    this.#metrics = createMetrics(settings);
    this.all = [...createGauges(settings.prefix, () => this.#read()), ...Object.values(this.#metrics)];
  }

  account(bot: string): Account {
    const account = this.#accounts.get(bot) ?? this.#open(bot);
    account.missingSince = undefined;
    return account;
  }

  #open(bot: string): Account {
    const factory = new SeriesFactory(bot, this.settings.exemplars);
    const warn = (message: string): void => this.#subscriptions.warn(bot, "label_limit", message);
    const account = {
      ...createBotSeries(this.#metrics, factory, warn),
      factory,
      startTime: undefined,
      webhook: undefined,
      missingSince: undefined,
    };
    this.#accounts.set(bot, account);
    return account;
  }

  #read(): Reading[] {
    const now = performance.now();
    for (const account of this.#accounts.values()) account.missingSince ??= now;
    const readings = this.#subscriptions.heardBots().map((status) => {
      const { startTime, webhook } = this.account(status.bot);
      // Once the polls or the probes have ended, their last value would stand for ever and look like a fault.
      const polls = status.method === "polling";
      return {
        ...status,
        startTime,
        lastPollSuccess: polls ? status.lastPollSuccess : undefined,
        webhook: polls || status.state === "stopped" ? undefined : webhook,
      };
    });
    for (const [bot, { missingSince = now, factory }] of this.#accounts) {
      if (now - missingSince < RETENTION) continue;
      factory.removeAll();
      this.#accounts.delete(bot);
    }
    return readings;
  }
}
