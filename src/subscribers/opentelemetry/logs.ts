import type { Context } from "@opentelemetry/api";
import type { Subscriber } from "../../core/public.js";
import { checkOptions, oneOf, rules } from "../../options/check.js";
import { inBackground, onWorkDone } from "../../util/host/background.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { withTimeout } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { hasMethods, read } from "../../util/values.js";
import { type Line, type LogLevel, levels, recordOf, type Sink } from "../shared/journal/line.js";
import { innerErrors } from "../shared/journal/loggable-error.js";
import { journalSubscriber } from "../shared/journal/subscriber.js";
import { ROOT_CONTEXT, SCOPE, trace } from "./api.js";
import { ATTR } from "./attributes.js";
import { flushProvider, LAST_EXPORT } from "./outage.js";
import { isTurnedOff, wantSignal } from "./signals.js";

/** The part of a `LoggerProvider` of SDK 2 or 3 that is used. */
interface LoggerProvider {
  getLogger(name: string): { emit(record: object): void };
}

/**
 * The options of `otelLogs()`.
 *
 * @example
 * const options: OtelLogsOptions = { level: "warn" };
 */
export interface OtelLogsOptions {
  /** The default is the global provider, whether it is registered before or after `subscribe`. */
  loggerProvider?: LoggerProvider | undefined;
  /** The lowest level to send. Default `info`. */
  level?: LogLevel | undefined;
  /** Send chat and user ids. Default true. */
  includeIds?: boolean | undefined;
}

const SEVERITY: Record<LogLevel, number> = { debug: 5, info: 9, warn: 13, error: 17 };

// The logs API is a package of its own beside SDK 2, and part of the main API beside SDK 3. Each keeps its
// provider under a global symbol, for other copies of itself. Reading those takes neither package.
const SDK_2_PROVIDER = Symbol.for("io.opentelemetry.js.api.logs");
const SDK_2_API_VERSION = 1;
const SDK_3_GLOBALS = Symbol.for("opentelemetry.js.api.1");

/**
 * Sends the lines of `logs()` as OpenTelemetry log records, each with its trace.
 *
 * @example
 * subscribe([opentelemetry(), otelLogs()]);
 */
export function otelLogs(options: OtelLogsOptions = {}): Subscriber {
  checkOptions("otelLogs()", options, {
    loggerProvider: {
      allowed: "a LoggerProvider, which has a getLogger method",
      accepts: (value) => hasMethods(value, "getLogger"),
    },
    level: oneOf(...levels),
    includeIds: rules.boolean,
  });
  const subscriber = journalSubscriber("otelLogs", new RecordSink(options.loggerProvider), options);
  return {
    ...subscriber,
    attach(subscribeOptions) {
      if (options.loggerProvider === undefined) wantSignal("LOGS");
      const close = subscriber.attach?.(subscribeOptions);
      // By the time of the exit, nothing can be sent.
      const stopWaiting = onWorkDone(() => {
        const flushing = subscriber.flush?.(exitLimit());
        if (flushing instanceof Promise) void inBackground(() => flushing, LAST_EXPORT);
      });
      return () => {
        stopWaiting();
        close?.();
      };
    },
  };
}

class RecordSink implements Sink {
  readonly #given: LoggerProvider | undefined;
  readonly #waiting: Line[] = [];
  #hasWarned = false;
  /** The provider that has had records since its last flush. */
  #unflushed: LoggerProvider | undefined;
  #flushing: Promise<boolean> | undefined;

  constructor(provider: LoggerProvider | undefined) {
    this.#given = provider;
  }

  write(line: Line): void {
    this.#waiting.push(line);
    this.#emitWaiting();
    if (this.#waiting.length <= limits.waitingLines) return;
    this.#waiting.shift();
    this.#warnOfNoProvider();
  }

  flush(timeout: number): boolean | Promise<boolean> {
    this.#emitWaiting();
    if (this.#waiting.length > 0) {
      this.#warnOfNoProvider();
      return false;
    }
    const provider = this.#unflushed;
    if (provider === undefined) return this.#flushing ?? true;
    this.#unflushed = undefined;
    const flushing = sendAll(provider, this.#flushing, timeout).finally(() => {
      if (this.#flushing === flushing) this.#flushing = undefined;
    });
    this.#flushing = flushing;
    return flushing;
  }

  #emitWaiting(): void {
    const provider = this.#given ?? globalProvider();
    if (provider === undefined) {
      if (isTurnedOff("LOGS")) this.#waiting.length = 0;
      return;
    }
    for (const line of this.#waiting.splice(0)) {
      this.#unflushed = provider;
      provider.getLogger(SCOPE).emit(logRecordOf(line));
    }
  }

  #warnOfNoProvider(): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    warnProcess(
      "otelLogs() has nowhere to send its lines. Start an OpenTelemetry SDK that exports logs, or pass a loggerProvider.",
    );
  }
}

async function sendAll(
  provider: LoggerProvider,
  earlier: Promise<boolean> | undefined,
  timeout: number,
): Promise<boolean> {
  // The SDK ignores a flush of logs while another is in progress.
  if (earlier) await inBackground(() => withTimeout(earlier, timeout, false));
  return (await flushProvider(provider)) === undefined;
}

function globalProvider(): LoggerProvider | undefined {
  const ofSdk2 = read(globalThis, SDK_2_PROVIDER) as ((version: number) => unknown) | undefined;
  return (read(read(globalThis, SDK_3_GLOBALS), "logs") ?? ofSdk2?.(SDK_2_API_VERSION)) as
    | LoggerProvider
    | undefined;
}

function logRecordOf(line: Line): object {
  const { level, error } = line;
  const { traceId, spanId, ...attributes } = recordOf(line);
  if (error) {
    attributes[ATTR.exceptionType] = error.name;
    attributes[ATTR.exceptionMessage] = error.message;
    attributes[ATTR.exceptionStacktrace] = stackWithCauses(error);
  }
  return {
    timestamp: new Date(line.time),
    severityNumber: SEVERITY[level],
    severityText: level.toUpperCase(),
    body: line.message,
    attributes,
    context: contextOf(line),
  };
}

/** Never the active context: a line that was held back is written during some other update. */
function contextOf({ fields: { traceId, spanId }, traceFlags = 1 }: Line): Context {
  if (typeof traceId !== "string" || typeof spanId !== "string") return ROOT_CONTEXT;
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags });
}

function stackWithCauses(error: Error): string {
  return [error.stack, ...innerErrors(error).map(stackWithCauses)].join("\nCaused by: ");
}
