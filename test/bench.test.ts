import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import { instrument, subscribe } from "gramscope";
import { opentelemetry } from "gramscope/opentelemetry";
import { expect, onTestFinished, test } from "vitest";
import { sameSpansByHand } from "../bench/by-hand.js";
import { grammyBot, nthUpdate } from "../bench/workload.js";

const exporter = new InMemorySpanExporter();
const provider = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] });
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
trace.setGlobalTracerProvider(provider);

/** The spans of a bot's second update, with `number` for each measured time. */
async function traceOf(hooks) {
  const bot = grammyBot({ hooks });
  for (const n of [0, 1]) {
    exporter.reset();
    await bot.handleUpdate(nthUpdate(n));
    await provider.forceFlush();
  }
  const spans = exporter.getFinishedSpans();
  return spans.map(({ name, kind, parentSpanContext, attributes }) => ({
    name,
    kind,
    parent: spans.find((span) => span.spanContext().spanId === parentSpanContext?.spanId)?.name,
    attributes: Object.fromEntries(
      Object.entries(attributes).map(([key, value]) => [key, typeof value === "number" ? "number" : value]),
    ),
  }));
}

test("the benchmark's hand-written baseline makes the very trace that opentelemetry() makes", async () => {
  const byHand = await traceOf(sameSpansByHand());
  onTestFinished(subscribe(opentelemetry()));
  expect(byHand).toHaveLength(6);
  expect(await traceOf({ prepare: instrument })).toEqual(byHand);
});
