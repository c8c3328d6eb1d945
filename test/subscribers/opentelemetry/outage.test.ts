import { trace } from "@opentelemetry/api";
import { NodeSDK } from "@opentelemetry/sdk-node";
import { BatchSpanProcessor } from "@opentelemetry/sdk-trace";
import { expect, it, onTestFinished, vi } from "vitest";
import { boundOutages } from "../../../src/subscribers/opentelemetry/outage.js";

/** Fails twenty exports in a row, and gives the exports that are then in flight. */
async function outage(prepare) {
  for (const signal of ["METRICS", "LOGS"]) vi.stubEnv(`OTEL_${signal}_EXPORTER`, "none");
  const inFlight = [];
  const exporter = { export: (_, done) => void inFlight.push(done), async shutdown() {} };
  const spanProcessors = [new BatchSpanProcessor({ exporter, maxExportBatchSize: 1 })];
  const sdk = new NodeSDK({ spanProcessors, autoDetectResources: false });
  sdk.start();
  onTestFinished(() => {
    trace.disable();
    vi.unstubAllEnvs();
  });
  prepare(sdk);

  const traffic = async () => {
    for (let span = 0; span < 3; span++) trace.getTracer("shop").startSpan("work").end();
    await new Promise(setImmediate);
  };
  for (let failure = 0; failure < 20; failure++) {
    await traffic();
    inFlight.shift()({ code: 1, error: new Error("down") });
    await new Promise(setImmediate);
  }
  await traffic();
  return inFlight;
}

it("the SDK by itself keeps more batches in flight after each failure", async () => {
  expect((await outage(() => {})).length).toBeGreaterThan(10);
});

it("with the bound it keeps two, and goes on trying", async () => {
  expect(await outage(boundOutages)).toHaveLength(2);
});
