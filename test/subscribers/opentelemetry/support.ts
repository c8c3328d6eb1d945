import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { TracerProvider } from "@opentelemetry/sdk-trace";
import { Bot } from "grammy";
import { instrument, subscribe } from "gramscope";
import { opentelemetry } from "gramscope/opentelemetry";
import { updates } from "gramscope/testing";
import { onTestFinished } from "vitest";
import { changes } from "../../support/changes.js";
import { fakeTelegram } from "../../support/telegram.js";

/** A provider that keeps its spans in memory. */
export function memoryProvider({ before = [], ...options } = {}) {
  const started = [];
  const spans = [];
  const { notify, until } = changes();
  const processor = {
    onStart: (span) => started.push(span),
    onEnd(span) {
      spans.push(span);
      notify();
    },
    async forceFlush() {},
    async shutdown() {},
  };
  const provider = new TracerProvider({ ...options, spanProcessors: [...before, processor] });
  const all = (name) => spans.filter((span) => span.name === name);
  return {
    provider,
    tracer: provider.getTracer("user"),
    started,
    spans,
    all,
    one(name) {
      if (all(name).length !== 1) throw new Error(`${all(name).length} spans are named ${name}`);
      return all(name)[0];
    },
    ended: (name, count = 1) => until(() => all(name).length >= count),
    parentOf: (span) => started.find((other) => idOf(other) === span.parentSpanContext?.spanId),
    /** The names of `root` and its descendants, indented, in order of their start times. */
    tree: function tree(root, indent = "") {
      const children = spans.filter((span) => span.parentSpanContext?.spanId === idOf(root));
      children.sort((a, b) => a.startTime[0] - b.startTime[0] || a.startTime[1] - b.startTime[1]);
      return [indent + root.name, ...children.flatMap((child) => tree(child, `${indent}  `))];
    },
  };
}

/** Registers such a provider and a context manager until the test ends. */
export function registerSdk(options = {}) {
  const memory = memoryProvider(options);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(memory.provider);
  onTestFinished(() => {
    trace.disable();
    context.disable();
  });
  return memory;
}

export function listen(subscriber, options?) {
  onTestFinished(subscribe(subscriber, options));
}

/** A grammY bot on a fake Telegram. */
export async function botOnFake(client = {}) {
  const telegram = await fakeTelegram();
  const bot = new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot, ...client } });
  telegram.beforeClose(() => bot.stop());
  return { bot: instrument(bot, { name: "shop" }), telegram };
}

/** The same, initialised and traced into memory. */
export async function tracedBot(options = {}, sdkOptions = {}) {
  const memory = registerSdk(sdkOptions);
  listen(opentelemetry(options));
  const { bot, telegram } = await botOnFake();
  await bot.init();
  return { ...memory, bot, telegram };
}

export const command = (update_id, chatId = 7) =>
  updates.command("start my diary", {
    update_id,
    chat: { id: chatId },
    from: { id: chatId + 100, first_name: "Ada" },
  });

export const idOf = (span) => span.spanContext().spanId;
export const traceOf = (span) => span.spanContext().traceId;
export const millis = ([seconds, nanos]) => seconds * 1000 + nanos / 1e6;
export const secretOf = (token) => token.split(":")[1];

/** All that an exporter would send of `spans`, as text. */
export const contentOf = (spans) =>
  JSON.stringify(spans.map(({ name, attributes, events, status }) => ({ name, attributes, events, status })));

/** The variables that point an SDK at a receiver on loopback, and nowhere else. */
export const exportingTo = (url) => ({
  OTEL_EXPORTER_OTLP_ENDPOINT: url,
  OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
  // This one only reads OTEL_SERVICE_NAME and OTEL_RESOURCE_ATTRIBUTES.
  OTEL_NODE_RESOURCE_DETECTORS: "env",
});

/** The spans that a receiver has been sent as OTLP/JSON, each with its service's name. */
export function receivedSpans({ requests }) {
  return requests
    .filter(({ path }) => path === "/v1/traces")
    .flatMap(({ body }) => JSON.parse(body).resourceSpans)
    .flatMap(({ resource, scopeSpans }) => {
      const service = resource.attributes.find(({ key }) => key === "service.name").value.stringValue;
      return scopeSpans.flatMap(({ spans }) => spans.map((span) => ({ ...span, service })));
    });
}

/** A received span and its ancestors, outermost first. */
export function ancestry(span, spans) {
  const parent = spans.find((other) => other.spanId === span.parentSpanId && other.traceId === span.traceId);
  return parent ? [...ancestry(parent, spans), span] : [span];
}
