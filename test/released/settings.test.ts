import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { metrics, trace } from "@opentelemetry/api";
import { Bot } from "grammy";
import { botApi, createPublisher, instrument, subscribe } from "gramscope";
import { reportErrors } from "gramscope/errors";
import { createInspector, inspectorHandler, serveInspector } from "gramscope/inspector";
import { logs, waterfall } from "gramscope/logs";
import { heartbeat, notifyChat } from "gramscope/notify";
import { opentelemetry, otelLogs, otelMetrics } from "gramscope/opentelemetry";
import { metricsHandler, prometheus, serveMetrics } from "gramscope/prometheus";
import { recordEvents, updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { expect, onTestFinished, test } from "vitest";
import { root, run, startNode } from "../support/child.js";
import { startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";

const ignore = () => {};
const stream = new PassThrough();
const bounds = [1, 2];
const instrumentOptions = {
  name: "shop",
  stallAfter: 1000,
  probeWebhook: false,
  secrets: ["a long secret"],
  ignoreWarnings: ["restarted"],
};
const apiRoot = "http://127.0.0.1:1";
const token = "a-long-enough-token-for-the-inspector";
const inspectorOptions = { includeContent: true, maxMemory: 2_000_000, slowAfter: 100 };
const timed = ["init", "request", "update", "lag", "handler", "middleware", "polling"];

// Each of these refuses an option or a value that it does not know, and the test shows that too.
test.each([
  ["instrument", (options) => instrument(new Bot("1:a"), options), [instrumentOptions]],
  [
    "createPublisher",
    createPublisher,
    [
      {
        ...instrumentOptions,
        token: "1:a",
        apiRoot,
        framework: "mine",
        botInfo: ignore,
        getWebhookInfo: ignore,
      },
    ],
  ],
  ["subscribe", (options) => subscribe({}, options)(), [{ bot: "shop" }]],
  [
    "logs",
    logs,
    [
      { logger: console, includeIds: false },
      ...["pretty", "json"].map((format) => ({ format, stream })),
      ...["debug", "info", "warn", "error"].map((level) => ({ level })),
    ],
  ],
  ["waterfall", waterfall, [{ stream }]],
  [
    "prometheus",
    prometheus,
    [
      {
        registry: new Registry(Registry.OPENMETRICS_CONTENT_TYPE),
        prefix: "shop_",
        buckets: bounds,
        exemplars: true,
      },
      ...["bot", "fleet"].map((detail) => ({ registry: new Registry(), detail })),
      { registry: new Registry(), buckets: Object.fromEntries(timed.map((name) => [name, bounds])) },
    ],
  ],
  ["metricsHandler", metricsHandler, [{ registry: new Registry(), processMetrics: false }]],
  [
    "opentelemetry",
    opentelemetry,
    [
      {
        spanPrefix: "shop",
        tracePolling: false,
        traceMiddleware: false,
        traceRequests: false,
        includeIds: false,
        tracerProvider: trace.getTracerProvider(),
      },
    ],
  ],
  [
    "reportErrors",
    (options) => reportErrors(ignore, options),
    [
      {
        beforeReport: ignore,
        includeIds: true,
        includeContent: true,
        maxPerFault: Infinity,
        maxPerMinute: 1,
        maxPending: 1,
        exitTimeout: 0,
      },
    ],
  ],
  ["botApi", botApi, [{ bot: "shop" }, { token: "1:a", apiRoot }]],
  ["otelLogs", otelLogs, [{ loggerProvider: { getLogger: ignore }, level: "warn", includeIds: false }]],
  [
    "otelMetrics",
    otelMetrics,
    [{ meterProvider: metrics.getMeterProvider(), prefix: "shop_", buckets: bounds }],
  ],
  [
    "notifyChat",
    notifyChat,
    [{ chatId: 1, threadId: 2, token: `123456:${"a".repeat(35)}`, apiRoot, includeIds: true }],
  ],
  ["heartbeat", heartbeat, [{ url: apiRoot, every: 60_000 }]],
  ["createInspector", createInspector, [inspectorOptions]],
  ["recordEvents", (options) => recordEvents(options).stop(), [{ bot: "shop", timeout: 1 }]],
])("%s() takes its options", (_, call, optionSets) => {
  for (const options of optionSets) {
    expect(() => call(options)).not.toThrow();
    expect(() => call({ ...options, neverReleased: 1 })).toThrow("neverReleased");
  }
});

test("the fake Telegram takes its options", async () => {
  const telegram = await fakeTelegram({
    token: "7:secret",
    me: { username: "shop_bot" },
    timeout: 1000,
    strict: true,
  });
  expect(telegram).toMatchObject({ botId: "7", me: { username: "shop_bot" } });
  await telegram.pushUpdate(updates.text("Hi"), { wait: false, timeout: 1000 });
});

test("serveMetrics() takes its options, and has its routes", async () => {
  const registry = new Registry();
  onTestFinished(subscribe(prometheus({ registry })));
  const bot = createPublisher({ token: "2:a", name: "served" });
  bot.start("webhook").ready();
  onTestFinished(() => bot.run.stop());
  const { url, close } = await serveMetrics({ port: 0, host: "127.0.0.1", registry, processMetrics: false });
  onTestFinished(close);

  for (const path of ["/", "/metrics"])
    expect(await (await fetch(url + path)).text()).toContain("telegram_bot_health{");
  const healthy = await fetch(`${url}/healthz?bot=served`);
  expect(healthy.status).toBe(200);
  expect(await healthy.json()).toMatchObject({ ok: true, bots: { served: { state: "ready" } } });
  expect((await fetch(`${url}/healthz?bot=absent`)).status).toBe(503);
  expect((await fetch(`${url}/livez`)).status).toBe(200);
});

test("the inspector takes its options, on a server of its own or mounted", async () => {
  const listening = { port: 0, host: "127.0.0.1", token, allowedHosts: ["shop.example"], quiet: true };
  const server = await serveInspector({ ...listening, ...inspectorOptions });
  onTestFinished(server.close);
  expect(await (await fetch(server.url)).text()).toContain("gramscope inspector");
  expect(inspectorHandler({ token, path: "/inspector", ...inspectorOptions })).toBeTypeOf("function");
});

const APP = `
  const bot = new (require("grammy").Bot)("1:a", { botInfo: { id: 1, username: "shop_bot" } });
  bot.command("fail", () => Promise.reject(new Error("out of stock")));
  bot.handleUpdate(${JSON.stringify(updates.command("fail"))}).catch(() => process.stdin.resume());`;

const preloaded = (env) => startNode(["--require", "gramscope/register", "--eval", APP], { env });

test("the preload reads its variables, and starts each subscriber that GRAMSCOPE names", async () => {
  const receiver = await startReceiver();
  const app = preloaded({
    GRAMSCOPE: "logs,waterfall,prometheus,opentelemetry,sentry",
    GRAMSCOPE_NAME: "shop",
    GRAMSCOPE_METRICS_HOST: "localhost",
    GRAMSCOPE_METRICS_PORT: "0",
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
    OTEL_NODE_RESOURCE_DETECTORS: "process",
    SENTRY_DSN: `http://key@127.0.0.1:${receiver.port}/1`,
  });
  const [url] = await app.waitFor(/http:\S+\/metrics/);
  expect(await (await fetch(url)).text()).toContain('bot="shop"');
  app.process.stdin.end();
  const { stdout, stderr } = await app.exited;

  expect(stdout).toMatch(/^{.*"handler":"command:fail"/m);
  expect(stdout + stderr, "the waterfall").toMatch(/^[^{].*command:fail/m);
  const paths = receiver.requests.map(({ path }) => path.split("?")[0]);
  expect(paths).toEqual(expect.arrayContaining(["/v1/traces", "/api/1/envelope/"]));
});

test.each([
  [{ GRAMSCOPE_METRICS_PORT: "off" }, { code: 0, stderr: "" }],
  [
    { GRAMSCOPE_METRICS_PORT: "0", GRAMSCOPE_METRICS_HOST: "no host" },
    { code: 1, stderr: expect.stringContaining("GRAMSCOPE_METRICS_HOST") },
  ],
])("the preload heeds %j", async (env, end) => {
  const app = preloaded({ GRAMSCOPE: "prometheus", ...env });
  app.process.stdin.end();
  expect(await app.exited).toMatchObject(end);
});

const NOTIFY = { GRAMSCOPE: "notify", GRAMSCOPE_NOTIFY_CHAT: "1" };

// A variable that is no longer read would not be refused.
test.each([
  ["GRAMSCOPE_METRICS_DETAIL", { GRAMSCOPE: "otlp,prometheus" }],
  ["GRAMSCOPE_HEARTBEAT_URL", { GRAMSCOPE: "heartbeat" }],
  ...["CHAT", "THREAD", "TOKEN"].map((name) => [`GRAMSCOPE_NOTIFY_${name}`, NOTIFY]),
  ...["ALLOWED_HOSTS", "CONTENT", "HOST", "PORT", "TOKEN"].map((name) => [
    `GRAMSCOPE_INSPECTOR_${name}`,
    { GRAMSCOPE: "inspector" },
  ]),
])("the preload reads %s", async (name, env) => {
  const app = startNode(["--require", "gramscope/register", "--eval", ""], {
    env: { ...env, [name]: "? ?" },
  });
  expect(await app.exited).toMatchObject({ code: 1, stderr: expect.stringContaining(name) });
});

test("the doctor has its flags and variables", async () => {
  const receiver = await startReceiver();
  const env = { BOT_TOKEN: `123456:${"a".repeat(35)}`, BOT_API_ROOT: receiver.url };
  const flags = ["--json", "--timeout", "20", "--test-env"];
  const { stdout } = await startNode(["dist/cli.js", "doctor", ...flags], { env }).exited;
  expect(JSON.parse(stdout)).toMatchObject({ ok: false, findings: expect.any(Array) });
  expect(receiver.requests[0].path).toBe(`/bot${env.BOT_TOKEN}/test/getMe`);
});

// folder.test.ts uses the flags of `dashboards`.
test("the command has its other flags", async () => {
  const { bin, version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const gramscope = (...args) => run(process.execPath, [bin.gramscope, ...args]);
  for (const flag of ["--version", "-v"]) expect(await gramscope(flag)).toBe(`${version}\n`);
  for (const flag of ["--help", "-h", "help"]) expect(await gramscope(flag)).toContain("dashboards");
});
