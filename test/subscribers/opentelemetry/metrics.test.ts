import { once } from "node:events";
import { metrics } from "@opentelemetry/api";
import { OTLPMetricExporter } from "@opentelemetry/exporter-metrics-otlp-http";
import { PrometheusExporter, PrometheusSerializer } from "@opentelemetry/exporter-prometheus";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { captureError, flush, named, warn } from "gramscope";
import { otelMetrics } from "gramscope/opentelemetry";
import { telegramError, updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { startReceiver } from "../../support/receiver.js";
import { meteredBot } from "../prometheus/grammy.js";
import { listen, parse, plainBot } from "../prometheus/scrape.js";
import { receivedMetrics } from "./received.js";

/** A provider, and its metrics as the SDK's own Prometheus exporter translates them. */
function translated() {
  const reader = new PrometheusExporter({ preventServerStart: true });
  const meterProvider = new MeterProvider({ readers: [reader] });
  const serializer = new PrometheusSerializer("", false, undefined, true, true);
  const text = async () => serializer.serialize((await reader.collect()).resourceMetrics);
  return { meterProvider, text, scrape: async () => parse(await text()) };
}

function pushingTo({ url }, attributes = {}) {
  const exporter = new OTLPMetricExporter({ url: `${url}/v1/metrics` });
  const meterProvider = new MeterProvider({
    resource: resourceFromAttributes({ "service.name": "shop", ...attributes }),
    readers: [new PeriodicExportingMetricReader({ exporter })],
  });
  onTestFinished(() => meterProvider.shutdown());
  return meterProvider;
}

test("the translation to Prometheus gives prom-client's scrape of the same traffic", async () => {
  const otel = translated();
  listen(otelMetrics({ meterProvider: otel.meterProvider }), { bot: "twin" });
  const { bot, telegram, events, poll, registry } = await meteredBot({ name: "twin" });
  bot.use(named("guard", (ctx, next) => ctx.from?.id !== 666 && next()));
  bot.command("start", (ctx) => ctx.reply("Hello"));
  bot.command("boom", () => JSON.parse("{"));
  bot.command("caught", () => captureError(new RangeError()));
  bot.on("callback_query", (ctx) => ctx.answerCallbackQuery());
  await poll();
  await telegram.pushUpdate(updates.command("start"));
  telegram.expect("sendMessage", telegramError(429, "Too Many Requests", { retry_after: 3 }));
  for (const command of ["start", "boom", "caught"]) await telegram.pushUpdate(updates.command(command));
  await telegram.pushUpdate(updates.text("hi", { from: { id: 666 } }));
  await telegram.pushUpdate(updates.buttonPress("buy"));
  warn({ bot: "twin", framework: "grammy", botId: undefined }, "queue_full", "Add a worker.");
  await bot.stop();
  await events.waitFor("bot.shutdown");

  const texts = await Promise.all([registry.metrics(), otel.text()]);
  const [expected, got] = texts.map((text) =>
    Object.fromEntries(
      parse(text).samples.map(({ name, labels, value }) => [
        `${name} ${Object.entries(labels).sort().join(" ")}`,
        // The two add up in different orders.
        name.endsWith("_sum") ? Number(value.toFixed(9)) : value,
      ]),
    ),
  );
  expect(expected["flood_wait_seconds_total bot,twin method,sendMessage"]).toBe(3);
  expect(Object.keys(expected).length).toBeGreaterThan(350);
  expect(got).toEqual(expected);

  const families = (text: string) => text.match(/^# (?:TYPE|HELP) .*/gm);
  expect(families(texts[0])).toEqual(expect.arrayContaining(families(texts[1])));
});

test("prefix and buckets are those of prometheus()", async () => {
  const { meterProvider, scrape } = translated();
  listen(otelMetrics({ meterProvider, prefix: "shop_", buckets: { handler: [1, 100] } }));
  plainBot("custom").handle();
  const bounds = (await scrape()).all("shop_handler_duration_seconds_bucket").map(({ labels }) => labels.le);
  expect(bounds).toEqual(["1", "100", "+Inf"]);
});

test("two subscribers on one provider count once, and a bot that is heard no more is not ready", async () => {
  const { meterProvider, scrape } = translated();
  const subscriptions = [1, 2].map(() => listen(otelMetrics({ meterProvider }), { bot: "twice" }));
  plainBot("twice").handle();
  const during = await scrape();
  expect([during.value("updates_total"), during.value("health", { state: "ready" })]).toEqual([1, 1]);

  for (const unsubscribe of subscriptions) unsubscribe();
  const after = await scrape();
  expect([after.raised("health"), after.raised("info")]).toEqual([{}, {}]);
});

test("it says when there is no provider, and takes up a global one that comes later", async () => {
  listen(otelMetrics(), { bot: "early" });
  const { handle } = plainBot("early");
  const warned = once(process, "warning");
  handle();
  expect((await warned)[0].message).toMatch(/otelMetrics\(\) has nowhere to send.*startSdk\(\)/);
  expect(await flush()).toBe(false);

  const { meterProvider, scrape } = translated();
  metrics.setGlobalMeterProvider(meterProvider);
  onTestFinished(() => metrics.disable());
  handle();
  const { value } = await scrape();
  expect([value("updates_total"), value("health", { state: "ready" })]).toEqual([1, 1]);
});

describe("pushed metrics", () => {
  test("leave at each flush, which tells whether they got through", async () => {
    let status = 200;
    const receiver = await startReceiver((response) => response.writeHead(status).end("{}"));
    listen(otelMetrics({ meterProvider: pushingTo(receiver) }), { bot: "pushed" });
    const { handle } = plainBot("pushed");
    const answers = [];
    for (status of [200, 401, 200]) {
      handle();
      answers.push(await flush(20_000));
    }
    expect(answers).toEqual([true, false, true]);
    expect(receivedMetrics(receiver).map(({ total }) => total("updates_total"))).toEqual([1, 2, 3]);
  });

  test("get an instance id where the resource has none, and the app's own get none", async () => {
    const receiver = await startReceiver();
    const providers = [{}, {}, { "service.instance.id": "vps" }].map((own) => pushingTo(receiver, own));
    for (const meterProvider of providers) listen(otelMetrics({ meterProvider }), { bot: "several" });
    providers[0].getMeter("shop").createCounter("orders").add(1);
    plainBot("several").handle();
    await flush(20_000);
    await flush(20_000);

    const idsOf = (name) =>
      receivedMetrics(receiver).flatMap(({ resource, total }) =>
        total(name) ? [resource["service.instance.id"]] : [],
      );
    const uuid = expect.stringMatching(/^[\da-f-]{36}$/);
    expect([...new Set(idsOf("updates_total"))].sort()).toEqual([uuid, uuid, "vps"]);
    expect(idsOf("orders")).toEqual([undefined, undefined]);
  });
});

test.each([
  [{ meterProvider: {} }, /otelMetrics\(\): "meterProvider" must be a MeterProvider/],
  [{ buckets: { lag: [2, 1] } }, /otelMetrics\(\{ buckets \}\): "lag" must be/],
  [{ registry: {} }, /unknown option "registry"/],
])("%j is refused by name", (options, message) => {
  expect(() => otelMetrics(options)).toThrow(message);
});
