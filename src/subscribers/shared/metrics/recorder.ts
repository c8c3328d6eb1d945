import {
  type BaseEvent,
  type BotStatus,
  type EventName,
  type Events,
  type Subscriber,
  type WebhookInfoEvent,
  warn,
} from "../../../core/public.js";
import { limits } from "../../../util/limits.js";
import type { Definition, Labels, Series } from "./definition.js";
import type { Reading } from "./gauges.js";
import type { Detail } from "./options.js";
import { type Branch, LabelLimits, openAtStart, seriesTree } from "./series-tree.js";
import { METRICS } from "./table.js";

/** The bot of an error that cannot be tied to one. It never starts, so it has only the series that it uses. */
const UNKNOWN_BOT = "unknown";

/** Where the numbers go. */
export interface Backend {
  /** Makes a series, at 0 if it can. It may keep `labels`, which never change. */
  open(metric: Definition, labels: Labels): Series;
  remove?(metric: Definition, labels: Labels): void;
}

/** The series of one bot, or those that a fleet has in common. */
interface Owner {
  readonly labels: Labels;
  readonly limits: LabelLimits;
  /** In the order of the table. */
  readonly trees: (Branch | undefined)[];
  readonly opened: [Definition, Labels][];
}

interface BotRecord extends Owner {
  /** Whether the series that start with a bot have been made. */
  started: boolean;
  startTime: number | undefined;
  /** Whether calls of the start in progress have failed. Its health then changes, but it is the same start. */
  startIsFailing?: boolean;
  webhook: WebhookInfoEvent | undefined;
  /** When a reading first found no such bot, on the monotonic clock. Any event clears it. */
  missingSince: number | undefined;
}

/** The table by event: which metrics each adds to, and how. */
const ADDITIONS = new Map<string, { index: number; add(tree: Branch, event: BaseEvent): void }[]>([
  // The gauges read these two.
  ["health", []],
  ["webhook.info", []],
]);
for (const [index, { on }] of METRICS.entries()) {
  for (const [key, add] of Object.entries(on)) {
    const kinds = key.endsWith(".end") ? ["stop", "exception"].map((end) => key.replace(/end$/, end)) : [key];
    for (const kind of kinds)
      ADDITIONS.set(kind, [...(ADDITIONS.get(kind) ?? []), { index, add: add as never }]);
  }
}

/** A subscriber's methods for every event that the metrics need. */
export function metricListeners(hear: (kind: EventName, event: BaseEvent) => void): Subscriber {
  const kinds = [...ADDITIONS.keys()] as EventName[];
  return Object.fromEntries(kinds.map((kind) => [kind, (event: BaseEvent) => hear(kind, event)]));
}

/** Turns events into the series of one back end, as the table says. */
export class Recorder {
  readonly #backend: Backend;
  readonly #byBot = new Map<string, BotRecord>();
  /** Present in fleet detail. */
  readonly #fleet: Owner | undefined;
  /** The labels that the event being recorded has filled. */
  readonly #filled: string[] = [];

  constructor(backend: Backend, detail: Detail) {
    this.#backend = backend;
    this.#fleet = detail === "fleet" ? this.#newOwner({}) : undefined;
  }

  record(kind: EventName, event: BaseEvent): void {
    const bot = this.#recordOf(event.bot);
    if (!bot.started && event.bot !== UNKNOWN_BOT) this.#start(bot);
    if (kind === "webhook.info") bot.webhook = event as WebhookInfoEvent;
    if (kind === "health") noteStart(bot, event as Events["health"]);

    for (const { index, add } of ADDITIONS.get(kind) ?? [])
      add(bot.trees[index] ?? this.#tree(bot, index), event);

    // Only now, since the warning is itself an event to record.
    while (this.#filled.length > 0) {
      const message =
        `The metric label "${this.#filled.pop()}" has reached ${limits.labelValues} values, so further ones ` +
        'are counted as "other". Take names from the code, not from data; named() gives several steps one name.';
      warn(event, "label_limit", message);
    }
  }

  /** What the gauges read. It also makes the series of a bot that has had no event, and drops those long gone. */
  read(heard: readonly BotStatus[]): Reading[] {
    const now = performance.now();
    for (const bot of this.#byBot.values()) if (bot.started) bot.missingSince ??= now;
    const readings = heard.map((status) => {
      const bot = this.#recordOf(status.bot);
      if (!bot.started) this.#start(bot);
      // Once the polls or the probes have ended, their last value would stand for ever and look like a fault.
      const polls = status.method === "polling";
      return {
        ...status,
        startTime: bot.startTime,
        lastPollSuccess: polls ? status.lastPollSuccess : undefined,
        webhook: polls || status.state === "stopped" ? undefined : bot.webhook,
      };
    });
    for (const [name, { missingSince = now, opened }] of this.#byBot) {
      if (now - missingSince < limits.seriesRetention) continue;
      for (const [metric, labels] of opened) this.#backend.remove?.(metric, labels);
      this.#byBot.delete(name);
    }
    return readings;
  }

  #recordOf(name: string): BotRecord {
    let bot = this.#byBot.get(name);
    if (bot === undefined) {
      const unheard = { started: false, startTime: undefined, webhook: undefined, missingSince: undefined };
      bot = { ...this.#newOwner({ bot: name }), ...unheard };
      this.#byBot.set(name, bot);
    }
    bot.missingSince = undefined;
    return bot;
  }

  #newOwner(labels: Labels): Owner {
    return { labels, limits: new LabelLimits((label) => this.#filled.push(label)), trees: [], opened: [] };
  }

  #start(bot: BotRecord): void {
    bot.started = true;
    for (const [index, metric] of METRICS.entries()) openAtStart(metric, this.#tree(bot, index));
  }

  #tree(bot: BotRecord, index: number): Branch {
    const metric = METRICS[index] as Definition;
    const owner = metric.fleet ? bot : (this.#fleet ?? bot);
    owner.trees[index] ??= this.#plant(metric, owner);
    bot.trees[index] = owner.trees[index];
    return owner.trees[index];
  }

  #plant(metric: Definition, owner: Owner): Branch {
    const kept = this.#fleet && metric.fleet;
    return seriesTree(metric, owner.labels, {
      shownValue(label, value) {
        if (kept) return kept[label]?.(value);
        return metric.bounded?.includes(label) ? owner.limits.admit(label, value) : value;
      },
      open: (labels) => {
        owner.opened.push([metric, labels]);
        return this.#backend.open(metric, labels);
      },
    });
  }
}

function noteStart(bot: BotRecord, { state, cause, time }: Events["health"]): void {
  if (state === "starting" && cause === undefined && !bot.startIsFailing) bot.startTime = time;
  bot.startIsFailing = state === "starting" ? cause !== undefined : state === "stalled" && bot.startIsFailing;
}
