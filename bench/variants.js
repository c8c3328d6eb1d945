// Each variant sets its process up, and gives the bot's hooks and a count of what it has recorded.
// Everything is imported on demand, so that no variant pays for another's modules.

async function observedBy(subscriber) {
  const { instrument, subscribe } = await import("gramscope");
  if (subscriber) subscribe(subscriber);
  return { prepare: (bot) => instrument(bot) };
}

/** Batches spans and encodes them as OTLP, as the SDK does by default. Only the sending is left out. */
async function encodingProcessor() {
  const { ProtobufTraceSerializer } = await import("@opentelemetry/otlp-transformer");
  const { BatchSpanProcessor } = await import("@opentelemetry/sdk-trace");
  let encoded = 0;
  const exporter = {
    export(spans, done) {
      if (ProtobufTraceSerializer.serializeRequest(spans).length > 0) encoded += spans.length;
      done({ code: 0 });
    },
    async shutdown() {},
  };
  return { processor: new BatchSpanProcessor({ exporter }), count: () => encoded };
}

/** Drops each span as it ends, which leaves the cost of making it and nothing else. */
function droppingProcessor() {
  let ended = 0;
  const processor = { onStart() {}, onEnd: () => void ended++, async forceFlush() {}, async shutdown() {} };
  return { processor, count: () => ended };
}

/** Starts a real tracer, and resolves to the function that counts its spans. */
async function startTracer(makeProcessor) {
  const { context, trace } = await import("@opentelemetry/api");
  const { AsyncLocalStorageContextManager } = await import("@opentelemetry/context-async-hooks");
  const { TracerProvider } = await import("@opentelemetry/sdk-trace");
  const { processor, count } = await makeProcessor();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [processor] }));
  return () => processor.forceFlush().then(count);
}

async function countTimings() {
  const { register } = await import("prom-client");
  const metrics = await register.getMetricsAsJSON();
  return metrics
    .flatMap(({ values }) => values)
    .filter(({ metricName }) =>
      /(?:update|middleware|handler|request)(?:_duration)?_seconds_count$/.test(metricName),
    )
    .reduce((sum, { value }) => sum + value, 0);
}

const tracing =
  (hooksOf, makeProcessor = encodingProcessor) =>
  async () => ({ recorded: await startTracer(makeProcessor), hooks: await hooksOf() });
const ourSpans = (options) => async () =>
  observedBy((await import("gramscope/opentelemetry")).opentelemetry(options));
const sameSpans = async () => (await import("./by-hand.js")).sameSpansByHand();

export const variants = {
  plain: async () => ({}),
  plainAgain: async () => ({}),
  instrumented: async () => ({ hooks: await observedBy() }),

  sameMetricsByHand: async () => ({
    hooks: (await import("./by-hand.js")).sameMetricsByHand(),
    recorded: countTimings,
  }),
  bareMetricsByHand: async () => ({
    hooks: (await import("./by-hand.js")).bareMetricsByHand(),
    recorded: countTimings,
  }),
  prometheus: async () => ({
    hooks: await observedBy((await import("gramscope/prometheus")).prometheus()),
    recorded: countTimings,
  }),

  sameSpansByHand: tracing(sameSpans),
  sameSpansByHandDropped: tracing(sameSpans, droppingProcessor),
  opentelemetryDropped: tracing(ourSpans(), droppingProcessor),
  bareSpansByHand: tracing(async () => (await import("./by-hand.js")).bareSpansByHand()),
  opentelemetry: tracing(ourSpans()),
  opentelemetryWithoutMiddleware: tracing(ourSpans({ traceMiddleware: false })),
  gramioPlugin: tracing(async () => {
    const { opentelemetryPlugin } = await import("@gramio/opentelemetry");
    return { prepare: (bot) => bot.extend(opentelemetryPlugin()) };
  }),
};
