import { PrometheusExporter, PrometheusSerializer } from "@opentelemetry/exporter-prometheus";
import { MeterProvider } from "@opentelemetry/sdk-metrics";
import { otelMetrics } from "gramscope/opentelemetry";
import { floodWait, telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { meteredBot } from "../subscribers/prometheus/grammy.js";
import { listen, parse } from "../subscribers/prometheus/scrape.js";
import { between, expectToShow, grafanaOn, shown } from "./support/grafana.js";
import { eventually, startPrometheus } from "./support/prometheus.js";

/** What a receiver of OTLP adds: the service's name and instance, and the scope. */
const FROM_RESOURCE = { job: "shop/bots", instance: "3f2b0c1e", otel_scope_name: "gramscope" };

/** Subscribes `otelMetrics()`, and gives the function that reads its series as they are named in Prometheus. */
function otelSeries() {
  const reader = new PrometheusExporter({ preventServerStart: true });
  listen(otelMetrics({ meterProvider: new MeterProvider({ readers: [reader] }) }));
  const serializer = new PrometheusSerializer("", false, undefined, true, true);
  return async () =>
    parse(serializer.serialize((await reader.collect()).resourceMetrics)).samples.map(
      ({ name, labels, value }) => ({
        labels: { __name__: `telegram_bot_${name}`, ...labels, ...FROM_RESOURCE },
        samples: [value],
      }),
    );
}

test("what otelMetrics() pushes fills the dashboards, and raises the alerts that it should", async () => {
  const read = otelSeries();
  const [shop, broken, ousted] = await Promise.all(
    ["shop", "broken", "ousted"].map((name) => meteredBot({ name })),
  );
  shop.bot.command("start", (ctx) => ctx.reply("Hello").catch(() => {}));
  broken.bot.command("boom", () => Promise.reject(new TypeError("boom")));
  await Promise.all([shop.poll(), broken.serveWebhook(), ousted.poll()]);
  const prometheus = await startPrometheus([], undefined, { impatient: true });
  await shop.telegram.pushUpdate(updates.command("start"));
  await prometheus.push(await read());

  await shop.telegram.pushUpdate(updates.command("start"));
  for (const refusal of [floodWait(90), telegramError(403, "Forbidden: bot was blocked by the user")]) {
    shop.telegram.expect("sendMessage", refusal);
    await shop.telegram.pushUpdate(updates.command("start"));
  }
  for (let i = 0; i < 15; i++) await broken.telegram.pushUpdate(updates.command("boom"));
  await fetch(`${ousted.telegram.apiRoot}/bot${ousted.telegram.token}/getUpdates?timeout=1`);

  const grafana = grafanaOn(prometheus);
  await eventually(async () => {
    await prometheus.push(await read());
    const panels = await grafana.panels();
    expect(Object.keys(shown(panels, "overview/Firing alerts")).sort()).toEqual([
      "TelegramBotConflict ousted critical",
      "TelegramBotDown ousted critical",
      "TelegramBotFloodWaits shop warning",
      "TelegramBotHandlerErrors broken warning",
      "TelegramBotUpdatesFailing broken critical",
    ]);
    expectToShow(panels, {
      "overview/State": { shop: "Ready", broken: "Ready", ousted: "Failed" },
      "overview/Cause": { "ousted: conflict": 1 },
      "overview/Updates": 19,
      "overview/Starts and restarts": 3,
      "overview/Failed calls": 0,
      "overview/First reply, p95": between(0, 300),
      "overview/Queue wait, p95": between(0, 300),
      "overview/Update time, p95": between(0, 300),
      "overview/Lag, p95": between(0, 300),
      "handlers/Handler errors": { "broken TypeError command:boom": { Errors: 15 } },
      "api/Call time, p95": between(0, 300),
      "api/Flood wait": 90,
      "api/Blocked": 1,
    });
  });
});
