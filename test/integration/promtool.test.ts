import { named, span } from "gramscope";
import { floodWait, updates } from "gramscope/testing";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { meteredBot } from "../subscribers/prometheus/grammy.js";
import { parse } from "../subscribers/prometheus/scrape.js";
import { startChild } from "../support/child.js";
import { requireBinary, startPrometheus, targetFor } from "./support/prometheus.js";

beforeAll(() => requireBinary("promtool"));

function checkMetrics(scrape: string) {
  const promtool = startChild("promtool", ["check", "metrics"]);
  promtool.process.stdin.end(scrape);
  return promtool.exited;
}

test("real scrapes, which hold every metric between them, pass promtool check metrics", async () => {
  const name = 'a "quoted\\" bot 🤖';
  const { bot, telegram, events, registry, poll, serveWebhook } = await meteredBot({
    name,
    probeWebhook: 50,
  });
  const target = await targetFor(registry);
  const scrapes: string[] = [];
  const scrape = async () => scrapes.push(await (await fetch(`http://${target}/metrics`)).text());
  bot.use(named("session", (_, next) => next()));
  bot.hears(/^"\w+"$/, (ctx) => span("greet", () => ctx.reply("Hello")));
  telegram.expect("sendMessage", floodWait(3));

  await scrape();
  await poll();
  await telegram.pushUpdate(updates.text('"hi"'));
  await telegram.pushUpdate(updates.buttonPress("any"));
  await telegram.pushUpdate(updates.preCheckout("tip"));
  await scrape();
  await bot.stop();
  await serveWebhook();
  await events.waitFor("webhook.info", { registered: true });
  await scrape();

  for (const text of scrapes) expect(await checkMetrics(text)).toMatchObject({ code: 0, stderr: "" });
  const { value } = parse(scrapes.join(""));
  const missing = registry
    .getMetricsAsArray()
    .map(({ name, type }) => name.replace("telegram_bot_", "") + (type === "histogram" ? "_count" : ""))
    .filter((name) => value(name) === undefined);
  expect(missing).toEqual([]);
  expect(value("process_cpu_seconds_total")).toBeGreaterThan(0);
});

test("promtool check metrics refuses a counter without its suffix", async () => {
  const { code, stderr } = await checkMetrics("# HELP orders Orders.\n# TYPE orders counter\norders 1\n");
  expect(code).not.toBe(0);
  expect(stderr).toContain('"_total" suffix');
});

test("without Prometheus on the PATH, its tests fail and say how to get it", async () => {
  vi.stubEnv("PATH", "");
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(startPrometheus([])).rejects.toThrow(
    /needs prometheus on the PATH.*apt-get install prometheus/,
  );
});
