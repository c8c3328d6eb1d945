import { checkOptions, rules } from "../options/check.js";
import { cleanName } from "../redaction/clean-name.js";
import type { ApiAddress } from "../telegram/address.js";
import { crash, crashHold } from "../util/host/crash.js";
import { always, weakly } from "../util/host/memory.js";
import { onWorkers } from "../util/host/runtime.js";
import type { BotState } from "./bot/bot-state.js";
import type { RejectedDelivery } from "./bot/checks.js";
import { identify } from "./bot/identity.js";
import type { Lifecycle, Run, RunOptions } from "./bot/lifecycle.js";
import { cycleOf } from "./bot/polling.js";
import { publicRun } from "./bot/public-run.js";
import { renameBot, unregisterBot } from "./bot/registry.js";
import { type ApiCall, traceRequest } from "./bot/request.js";
import type { Triggers } from "./bot/triggers.js";
import type { UpdateRef } from "./bot/update-ref.js";
import type { UpdateScope } from "./bot/update-scope.js";
import { DEFAULT_PROBE_INTERVAL, type GetWebhookInfo, WebhookProbe } from "./bot/webhook-probe.js";
import { keepValue } from "./events/keep-value.js";
import { setRelease } from "./events/release.js";
import type { UpdatesMethod } from "./events/types.js";
import { ignoreWarnings } from "./events/warn.js";
import { hearOutgoingCalls } from "./operations/outgoing.js";
import { type InstrumentOptions, instrumentRules, type PublisherOptions } from "./options.js";
import { attribute } from "./update/attribution.js";
import { PublicScope } from "./update/scope.js";
import { type StepNames, UpdateState } from "./update/update-state.js";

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
    apiRoot: rules.url,
    framework: rules.text,
    botInfo: rules.function,
    getWebhookInfo: rules.function,
  });
  const { apiRoot, ...rest } = options;
  return new PublicPublisher({ ...rest, address: () => ({ token: rest.token, apiRoot }) });
}

interface AdapterOptions extends Omit<PublisherOptions, "apiRoot"> {
  /** Asked at each use, since a bot's settings can change. It may refer to the bot. */
  address: () => ApiAddress;
}

/** What an adapter publishes one bot's events through. */
export class BotPublisher implements Publisher {
  readonly #state: BotState;
  readonly #lifecycle: Lifecycle;
  readonly #getWebhookInfo: GetWebhookInfo | undefined;
  readonly #address: () => ApiAddress;
  #probe: WebhookProbe | undefined;
  protected names: StepNames | undefined;

  constructor({ token, framework = "custom", botInfo, getWebhookInfo, address, ...options }: AdapterOptions) {
    const { state, lifecycle } = identify(framework, token, botInfo ?? (() => undefined));
    this.#state = state;
    state.hasOwnClient = this instanceof PublicPublisher;
    this.#lifecycle = lifecycle;
    this.#getWebhookInfo = getWebhookInfo;
    this.#address = address;
    // A Worker may drop this object before its request has flushed.
    state.address = onWorkers ? always(address) : weakly(this.#address);
    this.configure(options);
  }

  get run(): Run | undefined {
    return this.#lifecycle.run;
  }

  /** How many updates are unfinished. */
  get updatesInFlight(): number {
    return this.#state.inFlight.count;
  }

  /** What the bot's handlers wait for. */
  get triggers(): Triggers {
    return this.#state.triggers;
  }

  /** Says that the bot's own webhook handler turned a request away for its secret. A check decides what that means. */
  webhookRejected(delivery: RejectedDelivery = {}): void {
    // Some frameworks show no start before their first update, which this bot may never get.
    this.#state.releaseWarnings();
    this.#state.checks.each("rejected", (check) => check.rejected(delivery));
  }

  /** Takes a bot that could not be instrumented off the list, where it would be `starting` for ever. */
  discard(): void {
    unregisterBot(this.#state);
  }

  configure(options: InstrumentOptions): void {
    checkOptions("configure()", options, instrumentRules);
    for (const secret of options.secrets ?? []) this.#state.addSecret(secret);
    if (options.name !== undefined) renameBot(this.#state, cleanName(options.name));
    this.#state.givenRelease = options.release ?? this.#state.givenRelease;
    if (this.#state.givenRelease !== undefined) setRelease(this.#state.bot, this.#state.givenRelease);
    if (options.ignoreWarnings !== undefined) this.#state.ignoredWarnings = [...options.ignoreWarnings];
    if (this.#state.ignoredWarnings.length > 0 || options.ignoreWarnings)
      ignoreWarnings(this.#state.bot, this.#state.ignoredWarnings);
    if (options.stallAfter !== undefined) this.#state.stallAfter = options.stallAfter;
    if (options.outgoingCalls !== undefined) this.#state.outgoingCalls = options.outgoingCalls;
    if (options.probeWebhook !== undefined) this.#setProbe(options.probeWebhook);
  }

  init<T>(work: () => T): T {
    return this.#lifecycle.init(work);
  }

  start(method: UpdatesMethod, options: RunOptions = {}): Run {
    return this.#lifecycle.start(method, options);
  }

  /** `own` is the update whose client makes the call. */
  request<T>(call: ApiCall, send: () => T, own: UpdateRef | undefined = givenUpdate(call)): T {
    const hold = crashHold();
    if (hold) return hold.then(() => this.request(call, send, own)) as T;
    const parent = attribute(this.#state, call, own);
    parent.event ??= parent.update === undefined ? this.#lifecycle.parentFor(call.method) : undefined;
    if (parent.update === undefined && this.#lifecycle.isStarting) {
      parent.classified ??= (outcome) => {
        if (this.#lifecycle.isStarting) this.#lifecycle.failingStart.noteCall(call.method, outcome);
      };
    }
    return traceRequest(this.#state, call, parent, send);
  }

  update<T>(update: unknown, work: (scope: UpdateScope) => T, options?: UpdateOptions): T {
    return this.runUpdate(update, (state) => work(new PublicScope(state)), options);
  }

  /** `update` for adapters, which run its steps themselves. */
  runUpdate<T>(update: unknown, work: (update: UpdateState) => T, options: UpdateOptions = {}): T {
    if (crash.held) return crash.held.then(() => this.runUpdate(update, work, options)) as T;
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
    this.#probe?.noteUpdate();
    this.#state.reception.updateArrived();
    if (this.#state.outgoingCalls) hearOutgoingCalls(this.#state.outgoingCalls);
    const arrival = { update, context: options.context, via, poll: cycle, names: this.names };
    return UpdateState.run(this.#state, arrival, work);
  }

  warn(code: string, message: string): void {
    this.#state.warn(code, message);
  }

  #setProbe(setting: boolean | number): void {
    this.#probe?.stop();
    this.#probe = undefined;
    if (setting === false) return;
    if (this.#getWebhookInfo === undefined) {
      throw new TypeError('createPublisher(): "probeWebhook" needs the "getWebhookInfo" option.');
    }
    const interval = setting === true ? DEFAULT_PROBE_INTERVAL : setting;
    this.#probe = new WebhookProbe(this.#state, this.#getWebhookInfo, interval);
  }
}

/** No framework awaits what a user's function returns here, so the caller gets that very value. */
class PublicPublisher extends BotPublisher {
  override get run(): Run | undefined {
    const run = super.run;
    return run && publicRun(run);
  }

  override start(method: UpdatesMethod, options?: RunOptions): Run {
    return publicRun(super.start(method, options));
  }

  override init<T>(work: () => T): T {
    return keepValue(work, (sealed) => super.init(sealed));
  }

  override request<T>(call: ApiCall, send: () => T): T {
    return keepValue(send, (sealed) => super.request(call, sealed));
  }

  override update<T>(update: unknown, work: (scope: UpdateScope) => T, options?: UpdateOptions): T {
    return keepValue(work, (sealed) => super.update(update, sealed, options));
  }
}

function givenUpdate({ update }: ApiCall): UpdateRef | undefined {
  return update instanceof PublicScope ? update.ref : undefined;
}
