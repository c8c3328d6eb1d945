// A grammY bot with every subscriber on, at its most talkative, beside SDKs that instrument HTTP themselves.
// It prints whatever it does not send to RECEIVER. It ends when polling dies or, as a webhook, with its input.
// Trackers send the lines of this file, so all that is private must come from outside it.
import { once } from "node:events";
import { createRequire } from "node:module";
import { text } from "node:stream/consumers";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";
import { UndiciInstrumentation } from "@opentelemetry/instrumentation-undici";
import { ConsoleMetricExporter, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { NodeSDK } from "@opentelemetry/sdk-node";
import { channels, flush, instrument, redactError, subscribe } from "gramscope";
import { bugsnag, flushReports, honeybadger, reportErrors, rollbar, sentry } from "gramscope/errors";
import { history } from "gramscope/history";
import { inspectorHandler } from "gramscope/inspector";
import { logs, waterfall } from "gramscope/logs";
import { heartbeat, notifyChat } from "gramscope/notify";
import { opentelemetry, otelLogs, otelMetrics } from "gramscope/opentelemetry";
import { prometheus } from "gramscope/prometheus";
import pino from "pino";
import { Registry } from "prom-client";
import winston from "winston";
import { clients } from "../subscribers/errors/clients.js";

const eventNames = Object.entries(channels).flatMap(([name, channel]) =>
  "asyncEnd" in channel ? ["start", "stop", "exception"].map((end) => `${name}.${end}`) : name,
);
const { BOT_TOKEN, BOT_API_ROOT, WEBHOOK_SECRET, RECEIVER, REPORT_OPTIONS, PING_SECRET } = process.env;

const sdk = new NodeSDK({
  autoDetectResources: false,
  traceExporter: new OTLPTraceExporter({ url: `${RECEIVER}/v1/traces` }),
  metricReaders: [new PeriodicExportingMetricReader({ exporter: new ConsoleMetricExporter() })],
  logRecordProcessors: [],
  instrumentations: [new HttpInstrumentation(), new UndiciInstrumentation()],
});
sdk.start();
const { client: Sentry } = await clients["Sentry 11"]({ tracesSampleRate: 1 });

// Required, and only now, so that the instrumentation sees it.
const { createServer } = createRequire(import.meta.url)("node:http");
const { Bot, webhookCallback } = await import("grammy");

const registry = new Registry(Registry.OPENMETRICS_CONTENT_TYPE);
const options = JSON.parse(REPORT_OPTIONS);
const print = (value) => console.log(value, JSON.stringify(value));
subscribe([
  logs({ level: "debug", format: "json" }),
  logs({ level: "debug", format: "pretty" }),
  logs({ level: "debug", logger: console }),
  logs({ logger: pino({ level: "debug" }, process.stdout) }),
  logs({ logger: winston.createLogger({ level: "debug", transports: [new winston.transports.Console()] }) }),
  waterfall(),
  prometheus({ registry, exemplars: true }),
  opentelemetry(),
  otelLogs({ level: "debug", loggerProvider: { getLogger: () => ({ emit: print }) } }),
  otelMetrics(),
  sentry(Sentry, options),
  honeybadger((await clients.Honeybadger({})).client, options),
  bugsnag((await clients.Bugsnag({})).client, options),
  rollbar((await clients.Rollbar({})).client, options),
  notifyChat({ chatId: 4242, apiRoot: `${RECEIVER}/notify` }),
  heartbeat({ url: `${RECEIVER}/ping/${PING_SECRET}`, every: 100 }),
  // The inspectors read the first, so the one with no content must hold that back itself.
  history({ path: `${process.env.HISTORY}/content`, includeContent: true }),
  history({ path: `${process.env.HISTORY}/plain` }),
  reportErrors((report) => print(report)),
  Object.fromEntries(eventNames.map((name) => [name, print])),
  {
    name: "broken",
    "update.start"() {
      throw new Error(`A subscriber failed with ${BOT_TOKEN}`);
    },
  },
]);

const inspectors = [false, true].map((includeContent) =>
  inspectorHandler({ token: process.env.INSPECTOR_TOKEN, includeContent }),
);

/** Every answer that an inspector has for its page. */
async function shownBy(inspector) {
  const headers = { "x-gramscope-token": process.env.INSPECTOR_TOKEN };
  const ask = (query) =>
    new Promise((end) =>
      inspector({ method: "GET", url: `/?api=${query}`, headers }, { writeHead() {}, end }),
    );
  const details = JSON.parse(await ask("updates")).rows.map(({ id }) => `update&id=${id}`);
  const groups = JSON.parse(await ask("errors")).flatMap(({ id }) => [`error&id=${id}`, `excerpt&id=${id}`]);
  const queries = [
    "status",
    "charts",
    "updates",
    "handlers",
    "calls",
    "errors",
    "releases",
    ...details,
    ...groups,
  ];
  return (await Promise.all(queries.map(ask))).join("\n");
}

const bot = new Bot(BOT_TOKEN, { client: { apiRoot: BOT_API_ROOT, sensitiveLogs: true } });
instrument(bot, { name: "shop", probeWebhook: WEBHOOK_SECRET !== undefined });

const shielded = bot.errorBoundary((error) => console.error(redactError(error)));
shielded.command("shielded", (ctx) => ctx.reply(ctx.match));
bot.command("say", (ctx) => ctx.reply(ctx.match));
bot.command("try", (ctx) => ctx.reply(ctx.match).catch(() => {}));
bot.command("deep", async (ctx) => {
  await ctx.reply(ctx.match);
  const cause = new AggregateError([new Error(encodeURIComponent(ctx.api.token)), { ctx }], WEBHOOK_SECRET);
  throw Object.freeze(Object.assign(new RangeError(`GET /bot${ctx.api.token}/getFile`, { cause }), { ctx }));
});
bot.command("context", (ctx) => Promise.reject(ctx));
// grammY quotes the first 50 characters of a thrown string, which is part of a token.
bot.command("string", (ctx) => Promise.reject(`Refused for ${ctx.api.token}, or ${btoa(ctx.api.token)}`));
bot.callbackQuery(/^buy/, (ctx) => ctx.editMessageText(ctx.callbackQuery.data));
bot.on("inline_query", (ctx) => ctx.api.sendMessage(ctx.from.id, ctx.inlineQuery.query));

const onError = (error) => console.error(redactError(error));
if (WEBHOOK_SECRET === undefined) {
  bot.catch(onError);
  await bot.start().catch(onError);
} else {
  const callback = webhookCallback(bot, "http", { secretToken: WEBHOOK_SECRET });
  const server = createServer((request, response) =>
    callback(request, response).catch((error) => {
      onError(error);
      response.end();
    }),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/${BOT_TOKEN}`;
  await bot.api.setWebhook(url, { secret_token: WEBHOOK_SECRET });
  await text(process.stdin);
  server.close();
}

console.log(await registry.metrics());
for (const [index, inspector] of inspectors.entries()) {
  await fetch(`${RECEIVER}/inspector/${index}`, { method: "POST", body: await shownBy(inspector) });
}
await flushReports(20_000);
await flush(20_000);
await Promise.all([Sentry.flush(20_000), sdk.shutdown()]);
