import { context } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import { subscribe } from "gramscope";
import { opentelemetry } from "gramscope/opentelemetry";
import { prometheus } from "gramscope/prometheus";
import { updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { expect } from "vitest";
import { CLERK, test } from "./fixtures.js";

// Each test has its own registry or provider, subscribed for its own bot, so they can run at once.
// Only the context manager is global, and it keeps nothing.
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());

test.concurrent("metrics count a translation with its command, and no other bot", async ({
  telegram,
  staffTelegram,
  onTestFinished,
}) => {
  const registry = new Registry();
  const bot = telegram.botId;
  onTestFinished(subscribe(prometheus({ registry }), { bot }));
  telegram.stub("sendMessage");
  staffTelegram.stub("sendMessage");

  await telegram.pushUpdate(updates.command("help"));
  await telegram.pushUpdate(updates.command("ayuda"));
  await telegram.pushUpdate(updates.buttonPress("retired"));
  await staffTelegram.pushUpdate(updates.command("next", { from: { id: CLERK } }));

  const scrape = await registry.metrics();
  expect(scrape.split("\n")).toEqual(
    expect.arrayContaining([
      `telegram_bot_updates_total{bot="${bot}",type="message",outcome="handled"} 2`,
      `telegram_bot_updates_total{bot="${bot}",type="callback_query",outcome="unhandled"} 1`,
      `telegram_bot_handler_duration_seconds_count{bot="${bot}",handler="command:help"} 2`,
      `telegram_bot_requests_total{bot="${bot}",method="sendMessage"} 2`,
    ]),
  );
  expect(scrape).not.toContain(staffTelegram.botId);
});

test.concurrent("an update is one trace, with its requests under its handler", async ({
  telegram,
  onTestFinished,
}) => {
  const exporter = new InMemorySpanExporter();
  const tracerProvider = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] });
  onTestFinished(subscribe(opentelemetry({ tracerProvider }), { bot: telegram.botId }));
  telegram.expect("sendMessage", 2);

  const update = await telegram.pushUpdate(updates.command("start"));

  await tracerProvider.forceFlush();
  const spans = exporter.getFinishedSpans().filter((span) => span.spanContext().traceId === update?.traceId);
  const childrenOf = (name: string) => {
    const id = spans.find((span) => span.name === name)?.spanContext().spanId;
    return spans.filter((span) => span.parentSpanContext?.spanId === id).map((span) => span.name);
  };
  expect(childrenOf("telegram.update message").sort()).toEqual([
    "telegram.handler command:start",
    "telegram.middleware audit",
    "telegram.middleware denyBanned",
    "telegram.middleware loadCustomer",
    "telegram.middleware rateLimit",
  ]);
  expect(childrenOf("telegram.handler command:start")).toEqual([
    "telegram.request sendMessage",
    "telegram.request sendMessage",
  ]);
});
