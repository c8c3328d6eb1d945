import type { Metric } from "prom-client";
import { bots, type WebhookInfoEvent, warn } from "../../core/public.js";
import { type BotSeries, createBotSeries } from "./bot-series.js";
import { createGauges, type Reading } from "./gauges.js";
import { createMetrics, type Metrics } from "./metrics.js";
import type { Settings } from "./options.js";
import { SeriesFactory } from "./series.js";
import type { Subscriptions } from "./subscriptions.js";

/** How long the series of a bot that is gone stay, so that every scraper gets their last values. */
const RETENTION = 15 * 60_000;

/** All that is recorded of one bot. */
export interface BotMetrics extends BotSeries {
  readonly factory: SeriesFactory;
  startTime: number | undefined;
  webhook: WebhookInfoEvent | undefined;
  /** When a scrape first found no such bot, on the monotonic clock. Any event clears it. */
  missingSince: number | undefined;
}

/** One set of metrics, and each bot's series in them. */
export class MetricSet {
  readonly settings: Settings;
  /** Gauges come first: reading them makes the series of a bot that has had no event yet. */
  readonly all: readonly Metric[];
  readonly #metrics: Metrics;
  readonly #subscriptions: Subscriptions;
  readonly #byBot = new Map<string, BotMetrics>();

  constructor(settings: Settings, subscriptions: Subscriptions) {
    this.settings = settings;
    this.#subscriptions = subscriptions;
    this.#metrics = createMetrics(settings);
    this.all = [...createGauges(settings.prefix, () => this.#read()), ...Object.values(this.#metrics)];
  }

  of(bot: string): BotMetrics {
    const botMetrics = this.#byBot.get(bot) ?? this.#open(bot);
    botMetrics.missingSince = undefined;
    return botMetrics;
  }

  #open(bot: string): BotMetrics {
    const factory = new SeriesFactory(bot, this.settings.exemplars);
    const onLimit = (message: string): void => {
      const about = bots().find((status) => status.bot === bot);
      if (about) warn(about, "label_limit", message);
    };
    const botMetrics = {
      ...createBotSeries(this.#metrics, factory, onLimit),
      factory,
      startTime: undefined,
      webhook: undefined,
      missingSince: undefined,
    };
    this.#byBot.set(bot, botMetrics);
    return botMetrics;
  }

  #read(): Reading[] {
    const now = performance.now();
    for (const botMetrics of this.#byBot.values()) botMetrics.missingSince ??= now;
    const readings = this.#subscriptions.heardBots().map((status) => {
      const { startTime, webhook } = this.of(status.bot);
      // Once the polls or the probes have ended, their last value would stand for ever and look like a fault.
      const polls = status.method === "polling";
      return {
        ...status,
        startTime,
        lastPollSuccess: polls ? status.lastPollSuccess : undefined,
        webhook: polls || status.state === "stopped" ? undefined : webhook,
      };
    });
    for (const [bot, { missingSince = now, factory }] of this.#byBot) {
      if (now - missingSince < RETENTION) continue;
      factory.removeAll();
      this.#byBot.delete(bot);
    }
    return readings;
  }
}
