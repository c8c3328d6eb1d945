// What a variant can turn on. Each output starts its library, and gives gramscope's `subscriber`, the `layer` that
// does the job by hand, and a `check` that holds for both. Imports are on demand, so that nothing pays for another's.
import assert from "node:assert";
import { Writable } from "node:stream";
import * as byHand from "./by-hand.js";

/** A stream that drops what it is given, and counts the `lines` that begin with `start`. */
export function lineCounter(start = "") {
  const write = (line, _encoding, done) => {
    if (line.startsWith(start)) stream.lines++;
    done();
  };
  const stream = Object.assign(new Writable({ decodeStrings: false, write }), { lines: 0 });
  return stream;
}

/** How many updates, middleware, handlers and requests the default registry has timed. */
export async function countTimings() {
  const metrics = await (await import("prom-client")).register.getMetricsAsJSON();
  return metrics
    .flatMap(({ values }) => values)
    .filter(({ metricName }) =>
      /(?:update|middleware|handler|request)_duration_seconds_count$/.test(metricName),
    )
    .reduce((sum, { value }) => sum + value, 0);
}

/** How many updates the inspector at this link has seen. */
export async function inspectedUpdates(link) {
  const { origin, hash } = new URL(link);
  const headers = { "x-gramscope-token": new URLSearchParams(hash.slice(1)).get("token") };
  const { bots } = await (await fetch(`${origin}/?api=status`, { headers })).json();
  return bots.reduce((sum, { updates }) => sum + updates, 0);
}

export const outputs = {
  async logs({ errorLength }) {
    const { pino, levels } = (await import("pino")).default;
    const stream = lineCounter(`{"level":${levels.values[errorLength ? "error" : "info"]}`);
    const logger = pino(stream);
    return {
      subscriber: async () => (await import("gramscope/logs")).logs({ logger }),
      layer: byHand.logging(logger),
      check: ({ updates }) => assert.ok(stream.lines >= updates, "log lines are missing"),
    };
  },

  async metrics({ detail }) {
    return {
      subscriber: async () => (await import("gramscope/prometheus")).prometheus({ detail }),
      layer: byHand.timing((await import("prom-client")).Histogram),
      check: async ({ steps }) => assert.equal(await countTimings(), steps, "timings are missing"),
    };
  },

  async traces() {
    const { context, trace } = await import("@opentelemetry/api");
    const { AsyncLocalStorageContextManager } = await import("@opentelemetry/context-async-hooks");
    const { TracerProvider } = await import("@opentelemetry/sdk-trace");
    let spans = 0;
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    trace.setGlobalTracerProvider(
      new TracerProvider({ spanProcessors: [{ onStart() {}, onEnd: () => spans++ }] }),
    );
    return {
      subscriber: async () => (await import("gramscope/opentelemetry")).opentelemetry(),
      layer: byHand.tracing(trace.getTracer("bench")),
      // The start of a bot has spans too.
      check: ({ steps }) => assert.ok(spans >= steps, "spans are missing"),
    };
  },

  async sentry() {
    const Sentry = await import("@sentry/node");
    const users = [];
    Sentry.init({
      dsn: "http://key@127.0.0.1/1",
      defaultIntegrations: false,
      sendClientReports: false,
      transport: () => ({ send: async () => ({}), flush: async () => true }),
      beforeSend(event) {
        users.push(event.user?.id);
        return event;
      },
    });
    return {
      subscriber: async () => (await import("gramscope/errors")).sentry(Sentry),
      layer: byHand.scoping(Sentry),
      /** Updates that go well report nothing, so one more update makes a report, which must name its user. */
      async check({ duringAnUpdate }) {
        await duringAnUpdate(() => Sentry.captureMessage("A probe"));
        await Sentry.flush(20_000);
        assert.ok(users.at(-1), "Sentry's report has no user");
      },
    };
  },

  async inspector() {
    const { url } = await (await import("gramscope/inspector")).serveInspector({ port: 0, quiet: true });
    return {
      url,
      check: async ({ updates }) => assert.equal(await inspectedUpdates(url), updates, "updates are missing"),
    };
  },
};
