import { updates } from "gramscope/testing";
import { expect } from "vitest";
import { startChild } from "../support/child.js";
import { startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";

export const EVERY_SUBSCRIBER = "logs,prometheus,opentelemetry,sentry";

/** Starts a shop, orders, asks for a refund, and lets it end. Returns all that left the process. */
export async function visit([command, ...args]: string[], cwd: string, settings: Record<string, string>) {
  const [telegram, collector, tracker] = [await fakeTelegram(), await startReceiver(), await startReceiver()];
  // Some frameworks, and Deno, let a poll run on after a stop, which keeps the process alive.
  telegram.stub("getUpdates", (body) => {
    body.timeout = Math.min(Number(body.timeout ?? 0), 0.2);
  });
  const env = {
    BOT_TOKEN: telegram.token,
    API_ROOT: telegram.apiRoot,
    GRAMSCOPE_NAME: "shop",
    GRAMSCOPE_METRICS_PORT: "0",
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    OTEL_NODE_RESOURCE_DETECTORS: "process",
    SENTRY_DSN: `http://key@127.0.0.1:${tracker.port}/1`,
    ...settings,
  };
  const child = startChild(command, args, { cwd, env });
  const within = (pattern: RegExp) => {
    const silence = new Promise<never>((_, reject) => {
      const fail = () => reject(new Error(`No ${pattern} in:\n${child.output.stdout}${child.output.stderr}`));
      AbortSignal.timeout(30_000).addEventListener("abort", fail);
    });
    return Promise.race([child.waitFor(pattern), silence]);
  };

  const [metricsUrl] = await within(/http:\S+\/metrics/);
  await telegram.pushUpdate(updates.command("order"), { wait: false });
  await within(/"event":"update.stop"/);
  await telegram.pushUpdate(updates.command("refund"), { wait: false });
  await within(/"outcome":"error"/);
  const metrics = await (await fetch(metricsUrl)).text();
  child.process.stdin.end();
  const { code, stdout, stderr } = await child.exited;

  const [traces, reports] = [collector, tracker].map(({ requests }) => requests.map(({ body }) => body));
  expect([stdout, stderr, metrics, traces, reports].join()).not.toContain(telegram.token.split(":")[1]);
  expect(stderr).not.toContain("GramscopeWarning");
  expect(code, stderr).toBe(0);
  expect(telegram.callsTo("sendMessage").map(({ text }) => text)).toEqual(["Ordered"]);
  return { stdout, metrics, traces, reports };
}

export function expectLogsAndMetrics({ stdout, metrics }, { order, refund }) {
  const lines = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ event }) => event === "warning")).toEqual([]);
  expect(lines.filter(({ outcome }) => outcome)).toMatchObject([
    { bot: "shop", handler: order, outcome: "handled" },
    { bot: "shop", handler: refund, outcome: "error" },
  ]);

  const sample = (name, label) =>
    metrics
      .split("\n")
      .filter((line) => line.startsWith(`telegram_bot_${name}{`) && line.includes(label))
      .reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
  expect({
    ready: sample("health", 'state="ready"'),
    updates: sample("updates_total", 'bot="shop"'),
    orders: sample("handler_duration_seconds_count", `handler="${order}"`),
    failures: sample("handler_exceptions_total", `handler="${refund}"`),
    replies: sample("requests_total", 'method="sendMessage"'),
  }).toEqual({ ready: 1, updates: 2, orders: 1, failures: 1, replies: 1 });
}

export function expectTracesAndReports({ traces, reports }, { order, refund }) {
  const spans = traces
    .flatMap((body) => JSON.parse(body).resourceSpans)
    .flatMap(({ scopeSpans }) => scopeSpans)
    .flatMap((scope) => scope.spans);
  const lineage = (span) =>
    span ? [...lineage(spans.find(({ spanId }) => spanId === span.parentSpanId)), span.name] : [];
  expect(spans.filter(({ name }) => name.endsWith("sendMessage")).map(lineage)).toEqual([
    ["telegram.update message", `telegram.handler ${order}`, "telegram.request sendMessage"],
  ]);
  expect(reports.filter((body) => body.includes('"value":"the till is empty"'))).toEqual([
    expect.stringContaining(refund),
  ]);
}
