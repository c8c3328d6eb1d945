import {
  AlwaysOffSampler,
  AlwaysOnSampler,
  InMemorySpanExporter,
  SimpleSpanProcessor,
  TracerProvider,
} from "@opentelemetry/sdk-trace";
import { opentelemetry } from "gramscope/opentelemetry";
import { expect, test } from "vitest";
import { listen, plainBot, watch } from "./scrape.js";

async function traceOneUpdate(options, sampler = new AlwaysOnSampler()) {
  const exporter = new InMemorySpanExporter();
  const tracerProvider = new TracerProvider({
    sampler,
    spanProcessors: [new SimpleSpanProcessor({ exporter })],
  });
  const { scrape } = watch(options, "traced");
  listen(opentelemetry({ tracerProvider }));
  const { publisher } = plainBot("traced");
  await publisher.update({ update_id: 1, message: {} }, (update) =>
    update.handler("echo", () =>
      publisher.request({ method: "sendMessage", update }, async () => ({ ok: true })),
    ),
  );
  await tracerProvider.forceFlush();
  return { ...(await scrape()), spans: exporter.getFinishedSpans() };
}

test.each(["update", "handler", "request"])("a bucket of %s time leads to its own span", async (kind) => {
  const { all, value, spans } = await traceOneUpdate({ exemplars: true });
  const { traceId, spanId } = spans.find(({ name }) => name.startsWith(`telegram.${kind} `)).spanContext();
  expect(all(`${kind}_duration_seconds_bucket`).flatMap(({ exemplar }) => exemplar ?? [])).toEqual([
    expect.stringContaining(`{trace_id="${traceId}",span_id="${spanId}"}`),
  ]);
  expect(value(`${kind}_duration_seconds_count`, { bot: "traced" })).toBe(1);
  expect(value("updates_total", { bot: "traced", type: "message", outcome: "handled" })).toBe(1);
});

test.each([
  ["without the option", {}, new AlwaysOnSampler()],
  ["for a trace that is not sampled", { exemplars: true }, new AlwaysOffSampler()],
])("there is no exemplar %s, and the time still counts", async (_, options, sampler) => {
  const { samples, value } = await traceOneUpdate(options, sampler);
  expect(samples.filter(({ exemplar }) => exemplar)).toEqual([]);
  expect(value("handler_duration_seconds_count", { bot: "traced", handler: "echo" })).toBe(1);
});
