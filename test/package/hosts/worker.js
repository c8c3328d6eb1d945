// A Worker with every subscriber that runs there. SETTINGS is put in when it is bundled.
import { context } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { OTLPMetricExporter } from "@opentelemetry/exporter-metrics-otlp-http";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { BatchSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import * as Sentry from "@sentry/cloudflare";
import { Bot, webhookCallback } from "grammy";
import { bots, flush, instrument, subscribe } from "gramscope";
import { sentry } from "gramscope/errors";
import { logs } from "gramscope/logs";
import { opentelemetry, otelMetrics } from "gramscope/opentelemetry";

const { made, token, botInfo, apiRoot, collector, dsn } = SETTINGS;

subscribe([logs(), sentry(Sentry)]);

function makeHandler() {
  const bot = instrument(new Bot(token, { botInfo, client: { apiRoot } }), {
    name: "shop",
    probeWebhook: true,
  });
  bot.command("order", (ctx) => ctx.reply("Ordered"));
  bot.command("refund", () => {
    throw new Error("the till is empty");
  });
  return webhookCallback(bot, "cloudflare-mod");
}

/** The metric reader starts a timer, which the global scope may not. */
function startTelemetry() {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager());
  const exporter = new OTLPTraceExporter({ url: `${collector}/v1/traces` });
  const tracerProvider = new TracerProvider({ spanProcessors: [new BatchSpanProcessor({ exporter })] });
  const reader = new PeriodicExportingMetricReader({
    exporter: new OTLPMetricExporter({ url: `${collector}/v1/metrics` }),
  });
  const meterProvider = new MeterProvider({ readers: [reader] });
  return subscribe([opentelemetry({ tracerProvider }), otelMetrics({ meterProvider })]);
}

let handler = made === "at global scope" ? makeHandler() : undefined;
let unsubscribe;

export default Sentry.withSentry(() => ({ dsn, skipOpenTelemetrySetup: true }), {
  async fetch(request, _env, ctx) {
    if (request.method === "GET") {
      unsubscribe();
      return Response.json(bots());
    }
    unsubscribe ??= startTelemetry();
    if (handler === undefined || made === "for each request") handler = makeHandler();
    const response = await handler(request).catch(() => new Response("failed"));
    ctx.waitUntil(flush(20_000).then((flushed) => console.log(`flushed: ${flushed}`)));
    return response;
  },
});
