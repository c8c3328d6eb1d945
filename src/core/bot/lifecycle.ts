import { reasonOf } from "../../telegram/error-code.js";
import { crash } from "../../util/host/crash.js";
import { atGlobalScope, onWorkers } from "../../util/host/runtime.js";
import { read } from "../../util/values.js";
import { AFTER_THE_END, blameOnce } from "../events/blame.js";
import { publish, type Thrown } from "../events/publish.js";
import { createSpan, type Span } from "../events/span.js";
import { endSafely, runTask, type Settled } from "../events/task.js";
import type { ShutdownReason, SpanEvent, UpdatesMethod } from "../events/types.js";
import type { BotState } from "./bot-state.js";
import { FailingStart } from "./failing-start.js";
import { type Cycle, Poller } from "./polling.js";
import { promoteBot } from "./registry.js";
import { type ApiCall, learnIdentity, traceRequest } from "./request.js";

/** One stretch of receiving updates, from start to shutdown. Once it has ended, its methods publish no more of it. */
export interface Run {
  readonly method: UpdatesMethod;
  readonly ended: boolean;
  /** Whether the framework is handling the updates of a poll, and will poll again only afterwards. */
  readonly dispatching: boolean;
  /** The bot can receive updates. The first poll or update implies it. */
  ready(): void;
  /** Publishes one `getUpdates` attempt as a request and as a polling cycle. */
  poll<T>(call: Omit<ApiCall, "method">, send: () => T): T;
  /** The bot was told to stop. */
  stop(): void;
  /** The bot could not start or cannot go on. A conflict or a refused token in `error` gives the shutdown's reason. */
  fail(error: unknown): void;
}

export interface RunOptions {
  /** True where the next poll does not wait for the updates of the last. */
  concurrent?: boolean | undefined;
}

const nothing = (): void => {};

/** Keeps a bot's init and shutdown events to one of each per run, in whatever order the framework works. */
export class Lifecycle {
  readonly #state: BotState;
  readonly #me: () => unknown;
  #init: "due" | "running" | "done" = "due";
  #initEvent: SpanEvent | undefined;
  #run: ActiveRun | undefined;
  readonly failingStart: FailingStart;

  constructor(state: BotState, me: () => unknown) {
    this.#state = state;
    this.#me = me;
    this.failingStart = new FailingStart(state);
  }

  get run(): ActiveRun | undefined {
    return this.#run;
  }

  /** Whether a framework is at work on a start. */
  get isStarting(): boolean {
    return this.#run ? !this.#run.isReady : this.#init === "running";
  }

  /** The open start-up span that a call of `method` is part of. */
  parentFor(method: string): SpanEvent | undefined {
    return (method === "getMe" ? this.#initEvent : undefined) ?? this.#run?.initSpan?.event;
  }

  init<T>(work: () => T): T {
    // At a Worker's global scope nothing could be published, so start-up waits for the first update.
    if (this.#init !== "due" || atGlobalScope()) return work();
    this.#init = "running";
    this.#wake();
    const span = createSpan("bot.init", this.#state);
    this.#initEvent = span?.event;
    const settled: Settled = (failed, value) => {
      this.#initEvent = undefined;
      this.#init = !failed && this.#state.health.state !== "stopped" ? "done" : "due";
      if (failed) this.#initFailed(span, value);
      else this.#inited(span);
    };
    return runTask(work, settled, span);
  }

  /** Publishes an empty init where the framework made no call for it. */
  ensureInit(): void {
    if (this.#init === "due") this.init(nothing);
  }

  start(method: UpdatesMethod, options: RunOptions): ActiveRun {
    if (atGlobalScope())
      return Object.assign(new ActiveRun(this, this.#state, method, options), { ended: true });
    // The bot has been made anew for this request.
    if (onWorkers && this.#run?.method === method) return this.#run;
    // A bot that changes how it gets updates has not shut down.
    this.#run?.close();
    this.#state.method = method;
    this.#state.reception.runBegan();
    this.#wake();
    this.#run = new ActiveRun(this, this.#state, method, options);
    this.#run.open();
    return this.#run;
  }

  /** Publishes the shutdown, after the run has published its own. */
  ended(thrown: Thrown | undefined): void {
    this.#run = undefined;
    this.failingStart.end();
    if (this.#init === "done") this.#init = "due";
    const reason = shutdownReason(thrown);
    const cause = reason === "conflict" || reason === "unauthorized" ? reason : undefined;
    this.#state.crashed = thrown !== undefined;
    this.#state.setHealth(cause ? { state: "stopped", cause } : { state: "stopped" });
    const fields = thrown ? { reason, culprit: blameOnce(thrown.error).culprit } : { reason };
    this.#state.checks.each("stopped", (check) => check.stopped());
    publish("bot.shutdown", this.#state, fields, thrown);
  }

  #inited(span: Span<"bot.init"> | undefined): void {
    learnIdentity(this.#state, this.#me());
    if (span && this.#state.username !== undefined) span.event.username = this.#state.username;
    span?.finish();
  }

  #initFailed(span: Span<"bot.init"> | undefined, error: unknown): void {
    // Start-up calls that run side by side fail together, and the first has ended the run already.
    const blame = this.#state.health.state === "stopped" ? AFTER_THE_END : blameOnce(error);
    span?.fail(error, blame);
    if (this.#run) this.#run.fail(error);
    else if (this.#state.health.state !== "stopped") this.ended({ error });
  }

  #wake(): void {
    this.#state.crashed = false;
    promoteBot(this.#state);
    if (this.#run === undefined) this.#state.setHealth({ state: "starting" });
    this.#state.releaseWarnings();
  }
}

function shutdownReason(thrown: Thrown | undefined): ShutdownReason {
  if (thrown === undefined) return "stopped";
  const reason = reasonOf(thrown.error);
  return reason === "conflict" || reason === "unauthorized" ? reason : "error";
}

export class ActiveRun implements Run {
  readonly method: UpdatesMethod;
  ended = false;
  /** The `updates.init` span, while it is open. */
  initSpan: Span<"updates.init"> | undefined;
  readonly #lifecycle: Lifecycle;
  readonly #state: BotState;
  readonly #poller: Poller;
  isReady = false;

  constructor(lifecycle: Lifecycle, state: BotState, method: UpdatesMethod, options: RunOptions) {
    this.method = method;
    this.#lifecycle = lifecycle;
    this.#state = state;
    this.#poller = new Poller(state, !options.concurrent);
  }

  get cycle(): Cycle | undefined {
    return this.#poller.dispatching;
  }

  get dispatching(): boolean {
    return this.cycle !== undefined;
  }

  open(): void {
    this.initSpan = createSpan("updates.init", this.#state);
    if (this.initSpan) this.initSpan.event.method = this.method;
    // No work runs inside this span: a polling loop would stay in its context for good.
    this.initSpan?.run({ work: nothing, settled: nothing });
  }

  ready(): void {
    if (this.isReady || this.ended) return;
    this.isReady = true;
    this.#lifecycle.failingStart.end();
    this.#endInit(undefined);
    if (!this.ended) this.#state.setHealth({ state: "ready" });
  }

  poll<T>(call: Omit<ApiCall, "method">, send: () => T): T {
    if (crash.held) return crash.held.then(() => this.poll(call, send)) as T;
    // An adapter finds a failed poll again by the very call that it gave.
    const request =
      read(call, "method") === "getUpdates" ? (call as ApiCall) : { ...call, method: "getUpdates" };
    if (!this.ended) this.#lifecycle.ensureInit();
    this.ready();
    if (this.ended) return traceRequest(this.#state, request, { event: undefined }, send);
    return this.#poller.poll(request, send);
  }

  stop(): void {
    if (this.close()) this.#lifecycle.ended(undefined);
  }

  fail(error: unknown): void {
    if (this.close({ error })) this.#lifecycle.ended({ error });
  }

  /** Ends what is open and publishes `updates.shutdown`. False if the run had already ended. */
  close(thrown?: Thrown): boolean {
    if (this.ended) return false;
    this.ended = true;
    this.#endInit(thrown);
    this.#poller.stop();
    publish("updates.shutdown", this.#state, { method: this.method });
    return true;
  }

  #endInit(thrown: Thrown | undefined): void {
    const span = this.initSpan;
    this.initSpan = undefined;
    if (span) endSafely(() => (thrown ? span.fail(thrown.error, blameOnce(thrown.error)) : span.finish()));
  }
}
