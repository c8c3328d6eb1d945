import { expect, it } from "vitest";
import { receivedMetrics } from "../subscribers/opentelemetry/received.js";
import { exportingTo } from "../subscribers/opentelemetry/support.js";
import { startNode } from "../support/child.js";
import { startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";

const SHOP = 'const { makeBot, send } = require("./test/register/apps/shop.cjs");';

/** Runs an unmodified bot to its end, and gives what a collector got. */
async function visit(source: string, settings: (url: string) => object) {
  const [telegram, collector] = [await fakeTelegram(), await startReceiver()];
  const env = {
    ...{ API_ROOT: telegram.apiRoot, BOT_TOKEN: telegram.token },
    ...exportingTo(collector.url),
    ...settings(collector.url),
  };
  const ended = await startNode(["--import", "gramscope/register", "--eval", SHOP + source], { env }).exited;
  const bodies = (path: string) =>
    collector.requests.filter((sent) => sent.path === path).map(({ body }) => body);
  const signals = [...new Set(collector.requests.map(({ path }) => path.replace("/v1/", "")))].sort();
  return { ...ended, collector, bodies, signals };
}

it("otlp sends traces, metrics and logs from the endpoint alone, once though opentelemetry is on too", async () => {
  const { stderr, signals, collector, bodies } = await visit(
    'send(makeBot(), "/fail").catch(() => {});',
    () => ({
      GRAMSCOPE: "opentelemetry,otlp",
    }),
  );
  expect([stderr, signals]).toEqual(["", ["logs", "metrics", "traces"]]);
  expect(receivedMetrics(collector).at(-1).total("handler_exceptions_total")).toBe(1);

  const errors = bodies("/v1/logs")
    .flatMap((body) => JSON.parse(body).resourceLogs[0].scopeLogs[0].logRecords)
    .filter(({ severityText }) => severityText === "ERROR");
  expect(errors).toHaveLength(1);
  expect(bodies("/v1/traces").join()).toContain(`"traceId":"${errors[0].traceId}"`);
});

it("a crash is counted before the process ends", async () => {
  const source = 'send(makeBot()).then(() => { throw new RangeError("the end"); });';
  const { code, collector } = await visit(source, () => ({ GRAMSCOPE: "otlp" }));
  expect(code).toBe(1);
  expect(receivedMetrics(collector).at(-1).total("handler_exceptions_total")).toBe(1);
});

it.each([
  ["opentelemetry", () => ({}), ["traces"]],
  ["opentelemetry", () => ({ OTEL_METRICS_EXPORTER: "otlp" }), ["metrics", "traces"]],
  ["opentelemetry", (url) => ({ OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: `${url}/v1/logs` }), ["logs", "traces"]],
  ["otlp", () => ({ OTEL_TRACES_EXPORTER: "none", OTEL_LOGS_EXPORTER: "none" }), ["metrics"]],
])("%s obeys the standard variables (%#)", async (GRAMSCOPE, variables, expected) => {
  const { stderr, signals } = await visit("send(makeBot());", (url) => ({ GRAMSCOPE, ...variables(url) }));
  expect([stderr, signals]).toEqual(["", expected]);
});
