import { errorMessageOf, errorTypeOf } from "../../redaction/thrown.js";
import type { Delivery } from "../../util/host/background.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { limits } from "../../util/limits.js";
import { patch } from "../../util/patch.js";
import { shared } from "../../util/shared.js";
import { read } from "../../util/values.js";
import { type Exporter, type ExportResult, exportersOf, FAILED, SUCCESS } from "./exporters.js";
import { forceFlush } from "./force-flush.js";

// The SDK keeps a failed export of metrics or logs to itself, even in `forceFlush`. So we watch its exporters.

interface Watch {
  /** The last export that failed, however long ago. */
  lastFailure?: ExportResult;
  onFailure?: (error: unknown) => void;
}

/** What an ending process waits for. */
export const LAST_EXPORT: Delivery = { what: "the last export of OpenTelemetry" };

/** Why a flush did not get through. */
export interface Loss {
  readonly error: unknown;
}

const { watches, due } = shared("exporters", () => ({
  watches: new WeakMap<Exporter, Watch>(),
  /** The flushes that are about to begin, by provider. */
  due: new WeakMap<object, Promise<Loss | undefined>>(),
}));

/** The providers of traces, metrics and logs that a `NodeSDK` has started. */
export function providersOf(sdk: object): object[] {
  const providers = ["_tracerProvider", "_meterProvider", "_loggerProvider"].map((key) => read(sdk, key));
  return providers.filter((provider) => provider !== undefined) as object[];
}

/**
 * After each failed export the SDK's batch processor keeps one more batch in flight, up to 30, so a dead
 * collector costs some 16 MB. This drops such batches until an export succeeds, and tells of each failure.
 */
export function boundOutages(sdk: object, onFailure: (error: unknown) => void = () => {}): void {
  for (const exporter of providersOf(sdk).flatMap(exportersOf)) {
    bound(exporter);
    watch(exporter).onFailure = onFailure;
  }
}

/** Has a provider export what it holds. Those who ask at the same moment share one export. */
export function flushProvider(provider: object): Promise<Loss | undefined> {
  let flushing = due.get(provider);
  if (flushing === undefined) {
    flushing = Promise.resolve().then(() => {
      due.delete(provider);
      return flushNow(provider);
    });
    due.set(provider, flushing);
  }
  return flushing;
}

/** `what` is what could not be sent. */
export function warnOfLoss(what: string, error: unknown): void {
  const cause = error === undefined ? "the export failed" : errorMessageOf(error) || errorTypeOf(error);
  warnProcess(
    `OpenTelemetry could not send ${what} (${cause}). Check OTEL_EXPORTER_OTLP_ENDPOINT, ` +
      "OTEL_EXPORTER_OTLP_HEADERS and the collector.",
  );
}

async function flushNow(provider: object): Promise<Loss | undefined> {
  const exporters = exportersOf(provider);
  const before = exporters.map((exporter) => watch(exporter).lastFailure);
  const flushed = await forceFlush(provider);
  // A batch that a timer or another flush had already sent off is no longer the provider's to wait for.
  await Promise.all(exporters.map(forceFlush));
  const failure = exporters
    .map((exporter) => watch(exporter).lastFailure)
    .find((last, index) => last !== before[index]);
  return failure || !flushed ? { error: failure?.error } : undefined;
}

function watch(exporter: Exporter): Watch {
  const known = watches.get(exporter);
  if (known) return known;
  const made: Watch = {};
  watches.set(exporter, made);
  patch(exporter, "export", (send) => (batch, done) => {
    send.call(exporter, batch, (result) => {
      if (result.code !== SUCCESS) {
        made.lastFailure = { ...result };
        made.onFailure?.(result.error);
      }
      done(result);
    });
  });
  return made;
}

function bound(exporter: Exporter): void {
  let inFlight = 0;
  let failure: ExportResult | undefined;
  patch(exporter, "export", (send) => (batch, done) => {
    if (failure && inFlight >= limits.batchesWhileFailing)
      return done({ code: FAILED, error: failure.error });
    inFlight++;
    send.call(exporter, batch, (result) => {
      inFlight--;
      failure = result.code === SUCCESS ? undefined : result;
      done(result);
    });
  });
}
