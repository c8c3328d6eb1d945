import { context, SpanKind, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { type ReadableSpan, type SpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";

const SPANS_KEPT = 200;

/**
 * Starts an OpenTelemetry SDK that keeps its latest spans in memory, and returns a function that draws
 * one trace. A real bot would call `startSdk()` from `gramscope/opentelemetry` and export them instead.
 */
export function startTracing(): (traceId: string | undefined) => string {
  const spans: ReadableSpan[] = [];
  const keepLatest: SpanProcessor = {
    onStart() {},
    onEnd(span) {
      if (spans.push(span) > SPANS_KEPT) spans.shift();
    },
    async forceFlush() {},
    async shutdown() {},
  };
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [keepLatest] }));

  return (traceId) => {
    const ofTrace = spans.filter((span) => span.spanContext().traceId === traceId);
    ofTrace.sort((a, b) => a.startTime[0] - b.startTime[0] || a.startTime[1] - b.startTime[1]);
    return [`trace ${traceId}`, ...rowsBelow(undefined, ofTrace, "")].join("\n");
  };
}

function rowsBelow(parentId: string | undefined, spans: ReadableSpan[], indent: string): string[] {
  return spans
    .filter((span) => span.parentSpanContext?.spanId === parentId)
    .flatMap((span) => {
      const ms = (span.duration[0] * 1e3 + span.duration[1] / 1e6).toFixed(0);
      const row = `${(indent + span.name).padEnd(44)} ${SpanKind[span.kind].padEnd(8)} ${ms.padStart(5)}ms`;
      return [row, ...rowsBelow(span.spanContext().spanId, spans, `${indent}  `)];
    });
}
