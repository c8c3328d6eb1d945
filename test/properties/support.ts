import { inspect } from "node:util";
import { Bot } from "grammy";
import { subscribe } from "gramscope";
import { reportErrors } from "gramscope/errors";
import { logs, waterfall } from "gramscope/logs";
import { opentelemetry } from "gramscope/opentelemetry";
import { prometheus } from "gramscope/prometheus";
import { recordEvents } from "gramscope/testing";
import { Registry } from "prom-client";
import { screen } from "../subscribers/logs/support.js";
import { contentOf, registerSdk } from "../subscribers/opentelemetry/support.js";

/** Fixed, so that a failure repeats. For a wider search: `SEED=7 RUNS=20 npx vitest run test/properties`. */
export const search = (numRuns: number) => ({
  seed: Number(process.env.SEED ?? 1),
  numRuns: numRuns * Number(process.env.RUNS ?? 1),
});

export const SLOW = { timeout: 240_000 * Number(process.env.RUNS ?? 1) };

/** A bot that needs no init. */
export const bareBot = ({ token, me, apiRoot }, config = {}) =>
  new Bot(token, { botInfo: me, client: { apiRoot }, ...config });

export const printed = (value) =>
  inspect(value, { depth: null, maxStringLength: null, maxArrayLength: null });

/** Gives a function that runs some work with every kind of subscriber on, and tells what they made of it. */
export function everySubscriber() {
  const tracing = registerSdk();
  const unlimited = { maxPerFault: Infinity, maxPerMinute: Infinity, maxPending: Infinity };

  return async (work) => {
    const { stream, text } = screen();
    const registry = new Registry();
    const reports = [];
    const events = recordEvents();
    const unsubscribe = subscribe([
      logs({ stream, level: "debug", format: "json" }),
      logs({ stream, level: "debug", format: "pretty" }),
      waterfall({ stream }),
      prometheus({ registry }),
      opentelemetry(),
      reportErrors((report) => void reports.push(report), unlimited),
    ]);
    try {
      const result = await work(events);
      const spans = { started: tracing.started.splice(0), ended: tracing.spans.splice(0) };
      const outputs = {
        logs: text(),
        metrics: await ownMetrics(registry),
        spans: contentOf(spans.ended),
        reports: printed(reports),
        events: printed(events.all) + JSON.stringify(events.all),
      };
      return { result, events, reports, spans, outputs };
    } finally {
      unsubscribe();
      events.stop();
    }
  };
}

/** Without those of the process, which take long to collect. */
async function ownMetrics(registry) {
  const names = registry.getMetricsAsArray().map(({ name }) => name);
  const own = names.filter((name) => name.startsWith("telegram_bot_"));
  return (await Promise.all(own.map((name) => registry.getSingleMetricAsString(name)))).join("\n");
}

/** How some work ended. Boxed, as what it threw may be a thenable. */
export const settled = (work) =>
  new Promise((resolve) => resolve(work())).then(
    (value) => ({ value }),
    (error) => ({ error }),
  );
