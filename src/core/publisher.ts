import type { Anchor } from "./anchor.js";
import { BotState } from "./bot-state.js";
import { registerBot } from "./bots.js";
import { currentFrame } from "./context.js";
import type { UpdatesMethod } from "./events.js";
import { Lifecycle, type Run, type RunOptions } from "./lifecycle.js";
import { limits } from "./limits.js";
import { cleanName } from "./names.js";
import { checkOptions, type Rule, rules } from "./options.js";
import { cycleOf } from "./polling.js";
import { RecentIds } from "./recent-ids.js";
import { type ApiCall, type Placement, traceRequest } from "./request.js";
import { secretOfToken } from "./secrets.js";
import { ActiveUpdate, type UpdateScope } from "./update.js";
import { DEFAULT_PROBE_INTERVAL, type GetWebhookInfo, probeWebhook } from "./webhook-probe.js";

export interface InstrumentOptions {
  /** The bot's name in every event. The default is its id, the digits before the token's colon. */
  name?: string | undefined;
  /** Milliseconds past the long-poll timeout, without a successful poll, that make it `stalled`. Default 30,000. */
  stallAfter?: number | undefined;
  /** Ask Telegram for the webhook's backlog and last error: every 30 s if true, or every so many ms. */
  probeWebhook?: boolean | number | undefined;
  /** More strings to mask in all output, such as a webhook secret that another process registers. */
  secrets?: readonly string[] | undefined;
}

export interface PublisherOptions extends InstrumentOptions {
  /** Gives the default name, and is masked in all output. */
  token: string;
  /** The `framework` of every event. Default `custom`. */
  framework?: string | undefined;
  /** The bot's `getMe` result, for when it is known without a call. */
  botInfo?: (() => unknown) | undefined;
  /** Needed for `probeWebhook`. */
  getWebhookInfo?: GetWebhookInfo | undefined;
}

export interface UpdateOptions {
  /** The framework's context object. */
  context?: unknown;
  /** The default is `polling` for an update that a poll returned, else the method of the run. */
  via?: UpdatesMethod | undefined;
}

/** Publishes one bot's events. Each method that takes a function returns or throws what that function does. */
export interface Publisher {
  /** The run in progress. */
  readonly run: Run | undefined;
  /** Runs the start-up work that tells the bot who it is, as `bot.init`. Published once per run. */
  init<T>(work: () => T): T;
  /** Begins a run and opens `updates.init`. */
  start(method: UpdatesMethod, options?: RunOptions): Run;
  /** Runs one attempt at an API call, as `request`. Polls go through `run.poll`. */
  request<T>(call: ApiCall, send: () => T): T;
  /** Runs the whole of one update, as `update`. It begins a run if there is none. */
  update<T>(update: unknown, work: (scope: UpdateScope) => T, options?: UpdateOptions): T;
  /** Publishes a warning, once for each code and message. */
  warn(code: string, message: string): void;
  /** Changes the options that are given, and leaves the rest. */
  configure(options: InstrumentOptions): void;
}

export const instrumentRules: Record<keyof InstrumentOptions, Rule> = {
  name: rules.text,
  stallAfter: rules.milliseconds,
  probeWebhook: {
    allowed: `true, false or ${rules.milliseconds.allowed}`,
    accepts: (value) => rules.boolean.accepts(value) || rules.milliseconds.accepts(value),
  },
  secrets: {
    allowed: "an array of non-empty strings",
    secret: true,
    accepts: (value) => Array.isArray(value) && value.every(rules.text.accepts),
  },
};

/**
 * Makes the publishing functions that adapters use, for a bot with no supported framework.
 *
 * @example
 * const publisher = createPublisher({ token, name: "shop" });
 * await publisher.update(update, (scope) => scope.handler("echo", () => echo(update)));
 */
export function createPublisher(options: PublisherOptions): Publisher {
  checkOptions("createPublisher()", options, {
    ...instrumentRules,
    token: { allowed: "a string", required: true, accepts: (value) => typeof value === "string" },
    framework: rules.text,
    botInfo: rules.function,
    getWebhookInfo: rules.function,
  });
  return new BotPublisher(options);
}

export class BotPublisher implements Publisher {
  readonly #state: BotState;
  readonly #lifecycle: Lifecycle;
  readonly #recentIds = new RecentIds(limits.recentUpdates);
  readonly #getWebhookInfo: GetWebhookInfo | undefined;
  #stopProbe: (() => void) | undefined;

  constructor({ token, framework = "custom", botInfo, getWebhookInfo, ...options }: PublisherOptions) {
    const botId = /^\s*(\d{1,20}):/.exec(token)?.[1];
    this.#state = new BotState({ bot: botId ?? "bot", framework: cleanName(framework), botId });
    this.#state.addSecret(secretOfToken(token), true);
    this.#lifecycle = new Lifecycle(this.#state, botInfo ?? (() => undefined));
    this.#getWebhookInfo = getWebhookInfo;
    this.configure(options);
    registerBot(this.#state, this.#lifecycle);
  }

  get run(): Run | undefined {
    return this.#lifecycle.run;
  }

  /** How many updates are unfinished. */
  get updatesInFlight(): number {
    return this.#state.inFlight.count;
  }

  configure(options: InstrumentOptions): void {
    checkOptions("configure()", options, instrumentRules);
    for (const secret of options.secrets ?? []) this.#state.addSecret(secret);
    if (options.name !== undefined) this.#state.bot = cleanName(options.name);
    if (options.stallAfter !== undefined) this.#state.stallAfter = options.stallAfter;
    if (options.probeWebhook !== undefined) this.#probe(options.probeWebhook);
  }

  init<T>(work: () => T): T {
    return this.#lifecycle.init(work);
  }

  start(method: UpdatesMethod, options: RunOptions = {}): Run {
    return this.#lifecycle.start(method, options);
  }

  request<T>(call: ApiCall, send: () => T, anchor?: Anchor): T {
    return traceRequest(this.#state, call, anchor?.placement() ?? this.#place(call), send);
  }

  update<T>(update: unknown, work: (scope: ActiveUpdate) => T, options: UpdateOptions = {}): T {
    const lifecycle = this.#lifecycle;
    const cycle = cycleOf(update) ?? (options.via === "polling" ? lifecycle.run?.cycle : undefined);
    const via = cycle
      ? "polling"
      : (options.via ?? (lifecycle.run?.method === "webhook" ? "webhook" : "manual"));
    // A polled update may be handled after its run has stopped, and must not begin another.
    if (via !== "polling") {
      lifecycle.ensureInit();
      const run = lifecycle.run ?? lifecycle.start(via, {});
      if (run.method !== "polling") run.ready();
    }
    const arrival = { update, context: options.context, via, poll: cycle?.span?.event };
    return new ActiveUpdate(this.#state, arrival, this.#recentIds).run(work);
  }

  warn(code: string, message: string): void {
    this.#state.warn(code, message);
  }

  #place(call: ApiCall): Placement {
    if (call.update instanceof ActiveUpdate) return call.update.anchor.placement();
    const frame = currentFrame();
    if (frame?.progress.source !== this.#state) return { parent: this.#lifecycle.parentFor(call.method) };
    return { parent: frame.event, updateId: frame.progress.facts.updateId, watched: true };
  }

  #probe(setting: boolean | number): void {
    this.#stopProbe?.();
    this.#stopProbe = undefined;
    if (setting === false) return;
    if (this.#getWebhookInfo === undefined) {
      throw new TypeError('createPublisher(): "probeWebhook" needs the "getWebhookInfo" option.');
    }
    const interval = setting === true ? DEFAULT_PROBE_INTERVAL : setting;
    this.#stopProbe = probeWebhook(this.#state, new WeakRef(this.#getWebhookInfo), interval);
  }
}
