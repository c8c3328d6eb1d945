// Each variant sets its process up, and gives the bot's hooks and a count of what it has recorded.
// Everything is imported on demand, so that no variant pays for another's modules.

async function observedBy(subscriber) {
  const { instrument, subscribe } = await import("gramscope");
  if (subscriber) subscribe(subscriber);
  return { prepare: (bot) => instrument(bot) };
}

/** Starts a real tracer whose spans are counted and dropped. Exporting costs every variant the same for a span. */
async function countSpans() {
  const { context, trace } = await import("@opentelemetry/api");
  const { AsyncLocalStorageContextManager } = await import("@opentelemetry/context-async-hooks");
  const { TracerProvider } = await import("@opentelemetry/sdk-trace");
  let spans = 0;
  const counter = { onStart() {}, onEnd: () => void spans++, async forceFlush() {}, async shutdown() {} };
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [counter] }));
  return () => spans;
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

const tracing = (hooksOf) => async () => ({ recorded: await countSpans(), hooks: await hooksOf() });
const ourSpans = (options) => async () =>
  observedBy((await import("gramscope/opentelemetry")).opentelemetry(options));

export const variants = {
  plain: async () => ({}),
  instrumented: async () => ({ hooks: await observedBy() }),

  metricsByHand: async () => ({
    hooks: (await import("./by-hand.js")).metricsByHand(),
    recorded: countTimings,
  }),
  prometheus: async () => ({
    hooks: await observedBy((await import("gramscope/prometheus")).prometheus()),
    recorded: countTimings,
  }),

  sameSpansByHand: tracing(async () => (await import("./by-hand.js")).sameSpansByHand()),
  bareSpansByHand: tracing(async () => (await import("./by-hand.js")).bareSpansByHand()),
  opentelemetry: tracing(ourSpans()),
  opentelemetryWithoutMiddleware: tracing(ourSpans({ traceMiddleware: false })),
  gramioPlugin: tracing(async () => {
    const { opentelemetryPlugin } = await import("@gramio/opentelemetry");
    return { prepare: (bot) => bot.extend(opentelemetryPlugin()) };
  }),
};
