import { logs as logsApi } from "@opentelemetry/api-logs";
import { OTLPLogExporter } from "@opentelemetry/exporter-logs-otlp-http";
import { BatchLogRecordProcessor, LoggerProvider } from "@opentelemetry/sdk-logs";
import { flush } from "gramscope";
import { otelLogs } from "gramscope/opentelemetry";
import { expect, onTestFinished, test, vi } from "vitest";
import { anUpdate, SECRET, subscribed, TOKEN } from "../../core/support.js";
import { startModule } from "../../support/child.js";
import { startReceiver } from "../../support/receiver.js";
import { failUpdate, heardBy, logged } from "../logs/support.js";

/** The log records that a collector got, with plain attributes. */
const recordsOf = ({ requests }) =>
  requests
    .filter(({ path }) => path === "/v1/logs")
    .flatMap(({ body }) => JSON.parse(body).resourceLogs)
    .flatMap(({ scopeLogs }) => scopeLogs.flatMap(({ logRecords }) => logRecords))
    .map(({ body, attributes, ...record }) => ({
      ...record,
      body: body.stringValue,
      attributes: Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]])),
    }));

async function startProvider(answer?) {
  const collector = await startReceiver(answer);
  const exporter = new OTLPLogExporter({ url: `${collector.url}/v1/logs` });
  const processor = new BatchLogRecordProcessor({ exporter, scheduledDelayMillis: 600_000 });
  const loggerProvider = new LoggerProvider({ processors: [processor] });
  onTestFinished(() => loggerProvider.shutdown());
  return { collector, loggerProvider, records: () => recordsOf(collector) };
}

test("the lines of logs() arrive as records, with severity, exception and trace", async () => {
  const { collector, loggerProvider, records } = await startProvider();
  const { publisher, name, lines } = logged();
  const trace = { traceId: "a".repeat(32), spanId: "b".repeat(16) };
  subscribed(
    [
      { "update.start": (event) => void Object.assign(event, trace, { traceFlags: 1 }) },
      otelLogs({ loggerProvider }),
    ],
    { bot: name },
  );
  await failUpdate(publisher, new TypeError("boom", { cause: new Error(TOKEN) }), anUpdate());
  expect(await flush(20_000)).toBe(true);

  // The resource names the process and its host.
  expect(records()).toMatchObject(
    lines().map(({ time, level, message, err, traceId, spanId, pid, hostname, ...attributes }) => ({
      body: message,
      severityText: level.toUpperCase(),
      attributes,
    })),
  );
  expect(records().filter(({ severityNumber }) => severityNumber !== 9)).toMatchObject([
    {
      ...trace,
      flags: 1,
      severityNumber: 17,
      attributes: {
        "exception.type": "TypeError",
        "exception.message": "boom",
        "exception.stacktrace": expect.stringMatching(
          /^TypeError: boom\n +at .*\nCaused by: Error: \d+:\[REDACTED]/s,
        ),
      },
    },
  ]);
  expect(records()[0].traceId).toBeUndefined();
  expect(JSON.stringify(collector.requests)).not.toContain(SECRET);
});

test("flushes that overlap each wait for their own records", async () => {
  const { loggerProvider, records } = await startProvider();
  const { publisher } = heardBy(otelLogs({ loggerProvider, level: "error", includeIds: false }));
  await failUpdate(publisher, new Error("first"), anUpdate());
  void flush(20_000);
  await failUpdate(publisher, new Error("second"), anUpdate());
  await flush(20_000);
  expect(records().map(({ attributes }) => [attributes["exception.message"], attributes.userId])).toEqual([
    ["first", undefined],
    ["second", undefined],
  ]);
});

test("a flush tells when the collector refuses the records", async () => {
  const { loggerProvider } = await startProvider((response) => response.writeHead(401).end());
  await failUpdate(heardBy(otelLogs({ loggerProvider })).publisher, new Error("boom"));
  expect(await flush(20_000)).toBe(false);
});

test("with the signal turned off, a flush has nothing to wait for", async () => {
  vi.stubEnv("OTEL_LOGS_EXPORTER", "none");
  onTestFinished(() => void vi.unstubAllEnvs());
  await failUpdate(heardBy(otelLogs()).publisher, new Error("boom"));
  expect(await flush()).toBe(true);
});

test("lines wait for the global provider, and a flush without one says so", async () => {
  const emitWarning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => emitWarning.mockRestore());
  const { loggerProvider, records } = await startProvider();
  await failUpdate(heardBy(otelLogs({ level: "error" })).publisher, new Error("early"));
  expect(await flush()).toBe(false);
  expect(emitWarning.mock.calls).toEqual([[expect.stringContaining("nowhere to send"), "GramscopeWarning"]]);

  logsApi.setGlobalLoggerProvider(loggerProvider);
  onTestFinished(() => logsApi.disable());
  expect(await flush(20_000)).toBe(true);
  expect(records()).toMatchObject([{ body: "handler failed" }]);
});

test("a crash is sent before the process ends, in the trace of its update", async () => {
  const collector = await startReceiver();
  const source = `
    import { createPublisher, subscribe } from "gramscope";
    import { opentelemetry, otelLogs, startSdk } from "gramscope/opentelemetry";
    await startSdk();
    subscribe([opentelemetry(), otelLogs({ level: "warn" }), { exitTimeout: 25000 }]);
    globalThis.publisher = createPublisher({ token: "1:x" });
    publisher.update({ update_id: 5 }, (scope) => scope.handler("go", () => void Promise.reject(new Error("boom"))));`;
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    OTEL_NODE_RESOURCE_DETECTORS: "none",
  };
  expect((await startModule(source, { env }).exited).code).toBe(1);
  expect(recordsOf(collector)).toMatchObject([
    { body: "process crashed", traceId: expect.stringMatching(/^\w{32}$/), attributes: { handler: "go" } },
  ]);
  const spans = collector.requests.filter(({ path }) => path === "/v1/traces");
  expect(JSON.stringify(spans)).toContain(recordsOf(collector)[0].traceId);
});

test.each([
  [{ loggerProvider: {} }, /"loggerProvider" must be a LoggerProvider/],
  [{ level: "loud" }, /"level" must be one of/],
])("wrong options fail at once (%#)", (options, message) => {
  expect(() => otelLogs(options)).toThrow(message);
});
