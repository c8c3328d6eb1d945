import type * as SdkNode from "@opentelemetry/sdk-node";
import loadSdk from "#peers/opentelemetry-sdk-node";
import { subscribe } from "../../core/public.js";
import { redact } from "../../redaction/secrets.js";
import { inBackground, onWorkDone } from "../../util/host/background.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { loadPeer } from "../../util/host/peer.js";
import { withTimeout } from "../../util/host/timers.js";
import { common } from "../../util/shared.js";
import { metrics, SCOPE, trace } from "./api.js";
import { exportInBackground } from "./background-exports.js";
import { sendersOf } from "./exporters.js";
import { boundOutages, flushProvider, LAST_EXPORT, type Loss, providersOf, warnOfLoss } from "./outage.js";
import { isAskedFor, onWanted, SIGNALS, type Signal, variable } from "./signals.js";

/**
 * What `startSdk()` resolves to.
 *
 * @example
 * await sdk.shutdown();
 */
export interface Sdk {
  /** Sends what is waiting, and stops. If that cannot be sent within the limit on an exit, it warns, and still resolves. */
  shutdown(): Promise<void>;
}

const state = common("sdk", () => ({ running: undefined as Sdk | undefined }));

/**
 * Starts `@opentelemetry/sdk-node` from the standard `OTEL_*` variables, unless an SDK is running. It exports
 * traces, and metrics and logs if a subscriber or a variable asks for them. What is waiting is sent by
 * `flush()`, and when the process runs out of work.
 *
 * @example
 * const sdk = await startSdk();
 * subscribe([opentelemetry(), otelMetrics()]);
 */
export async function startSdk(): Promise<Sdk> {
  if (state.running) return state.running;
  // Whoever started that one stops it.
  if (hasGlobalProvider()) return { async shutdown() {} };

  const running = new RunningSdk(
    loadPeer<typeof SdkNode>("startSdk()", ["@opentelemetry/sdk-node", loadSdk]),
  );
  let stopped: Promise<void> | undefined;
  state.running = {
    shutdown() {
      if (stopped === undefined) state.running = undefined;
      stopped ??= running.stop();
      return stopped;
    },
  };
  return state.running;
}

class RunningSdk {
  readonly #sdkNode: typeof SdkNode;
  /** A `NodeSDK` cannot take on a signal, so each that is asked for later gets one of its own. */
  readonly #parts: SdkNode.NodeSDK[] = [];
  readonly #signals = new Set<Signal>();
  readonly #undo: (() => void)[];
  /** False from the flush of an idle process, which is work itself, until there is something new to send. */
  #dueWhenIdle = true;
  /** What the next failed export loses. An outage gets one warning, and the end of the process another. */
  #atStake: "data" | "its last data" | undefined = "data";

  constructor(sdkNode: typeof SdkNode) {
    this.#sdkNode = sdkNode;
    this.#startPart(SIGNALS.filter(isAskedFor));
    const onActivity = (): void => {
      this.#dueWhenIdle = true;
    };
    this.#undo = [
      onWanted(() => {
        const missing = SIGNALS.filter((signal) => isAskedFor(signal) && !this.#signals.has(signal));
        if (missing.length > 0) this.#startPart(missing);
      }),
      // No shutdown, since a serverless host lets a process run out of work between two calls.
      onWorkDone(() => void this.#flushWhenIdle()),
      subscribe({
        name: "startSdk",
        health: onActivity,
        "update.start": onActivity,
        flush: async () => (await this.#flush()) === undefined,
      }),
    ];
  }

  async stop(): Promise<void> {
    for (const undo of this.#undo) undo();
    if (this.#signals.has("TRACES")) trace.disable();
    if (this.#parts.flatMap(providersOf).includes(metrics.getMeterProvider())) metrics.disable();
    this.#atStake = "its last data";
    const stopping = inBackground(() => Promise.all(this.#parts.map((part) => part.shutdown())));
    const limit = exitLimit();
    const ended = stopping.catch((error: unknown) => this.#warn(error)).then(() => true);
    if (!(await withTimeout(ended, limit, false))) this.#warn(new Error(`no answer in ${limit / 1000} s`));
  }

  #startPart(signals: readonly Signal[]): void {
    // The first part has registered these two for all.
    const configuration = this.#parts.length > 0 ? { contextManager: null, textMapPropagator: null } : {};
    const part = withOnly(signals, () => {
      const sdk = new this.#sdkNode.NodeSDK(configuration as never);
      sdk.start();
      return sdk;
    });
    boundOutages(part, (error) => this.#warn(error));
    for (const sender of providersOf(part).flatMap(sendersOf)) exportInBackground(sender);
    this.#parts.push(part);
    for (const signal of signals) this.#signals.add(signal);
  }

  async #flush(): Promise<Loss | undefined> {
    const losses = await Promise.all(this.#parts.flatMap(providersOf).map(flushProvider));
    return losses.find((loss) => loss !== undefined);
  }

  async #flushWhenIdle(): Promise<void> {
    if (!this.#dueWhenIdle) return;
    this.#dueWhenIdle = false;
    this.#atStake = "its last data";
    const loss = await inBackground(() => this.#flush(), LAST_EXPORT);
    if (loss) this.#warn(loss.error);
    else this.#atStake = "data";
  }

  #warn(error: unknown): void {
    if (this.#atStake) warnOfLoss(this.#atStake, error);
    this.#atStake = undefined;
  }
}

function hasGlobalProvider(): boolean {
  // The API always answers with a proxy, which has no tracer to give until an SDK registers.
  const provider = trace.getTracerProvider() as { getDelegateTracer?(name: string): unknown };
  return provider.getDelegateTracer === undefined || provider.getDelegateTracer(SCOPE) !== undefined;
}

/**
 * Left alone, the SDK exports every signal, and sends the command line, which may hold the token.
 * No option covers these in every version, so it is shown another process while it starts.
 */
function withOnly<T>(signals: readonly Signal[], start: () => T): T {
  const { argv, execArgv, env } = process;
  const originals = SIGNALS.map((signal) => {
    const name = `OTEL_${signal}_EXPORTER`;
    const value = env[name];
    env[name] = signals.includes(signal) ? variable(name) || "otlp" : "none";
    return { name, value };
  });
  Object.assign(process, { argv: argv.map(redact), execArgv: execArgv.map(redact) });
  try {
    return start();
  } finally {
    Object.assign(process, { argv, execArgv });
    for (const { name, value } of originals) {
      if (value === undefined) delete env[name];
      else env[name] = value;
    }
  }
}
