import type * as SdkNode from "@opentelemetry/sdk-node";
import { redact } from "../../redaction/secrets.js";
import { errorMessageOf, errorTypeOf } from "../../redaction/thrown.js";
import { onIdle } from "../../util/host/exit.js";
import { loadPeer } from "../../util/host/peer.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { shared } from "../../util/shared.js";
import { SCOPE, trace } from "./api.js";
import { boundOutages } from "./outage.js";

/**
 * What `startSdk()` resolves to.
 *
 * @example
 * await sdk.shutdown();
 */
export interface Sdk {
  /** Sends the spans that are waiting, and stops. If they cannot be sent it warns, and still resolves. */
  shutdown(): Promise<void>;
}

const state = shared("sdk", () => ({ running: undefined as Sdk | undefined }));

/**
 * Starts `@opentelemetry/sdk-node` from the standard `OTEL_*` variables, unless an SDK is running.
 * It sends its last spans when the process runs out of work. Before `process.exit()`, or on a
 * signal, await `shutdown()`.
 *
 * @example
 * const sdk = await startSdk();
 * subscribe(opentelemetry());
 */
export async function startSdk(): Promise<Sdk> {
  if (state.running) return state.running;
  // Whoever started that one stops it.
  if (hasGlobalProvider()) return { async shutdown() {} };

  const { NodeSDK } = loadPeer<typeof SdkNode>("startSdk()", "@opentelemetry/sdk-node");
  const sdk = withOurDefaults(() => {
    const started = new NodeSDK();
    started.start();
    return started;
  });
  boundOutages(sdk);
  const registered = hasGlobalProvider();

  let stopped: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    stopWaiting();
    if (registered) trace.disable();
    state.running = undefined;
    await sdk.shutdown().catch(warnOfLoss);
  };
  const shutdown = (): Promise<void> => {
    stopped ??= stop();
    return stopped;
  };
  const stopWaiting = onIdle(shutdown);
  state.running = { shutdown };
  return state.running;
}

function hasGlobalProvider(): boolean {
  // The API always answers with a proxy, which has no tracer to give until an SDK registers.
  const provider = trace.getTracerProvider() as { getDelegateTracer?(name: string): unknown };
  return provider.getDelegateTracer === undefined || provider.getDelegateTracer(SCOPE) !== undefined;
}

/**
 * Left alone, the SDK exports metrics and logs too, and sends the command line, which may hold the
 * token. No option covers these in every version, so it is shown another process while it starts.
 */
function withOurDefaults<T>(start: () => T): T {
  const { argv, execArgv, env } = process;
  const unasked = ["METRICS", "LOGS"]
    .filter((signal) => !env[`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`]?.trim())
    .map((signal) => ({ name: `OTEL_${signal}_EXPORTER`, value: env[`OTEL_${signal}_EXPORTER`] }))
    .filter(({ value }) => !value?.trim());

  for (const { name } of unasked) env[name] = "none";
  Object.assign(process, { argv: argv.map(redact), execArgv: execArgv.map(redact) });
  try {
    return start();
  } finally {
    Object.assign(process, { argv, execArgv });
    for (const { name, value } of unasked) {
      if (value === undefined) delete env[name];
      else env[name] = value;
    }
  }
}

function warnOfLoss(error: unknown): void {
  const cause = errorMessageOf(error) || errorTypeOf(error);
  warnProcess(
    `OpenTelemetry could not send its last data (${cause}). Check OTEL_EXPORTER_OTLP_ENDPOINT and the collector.`,
  );
}
