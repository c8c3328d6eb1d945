import { setTimeout as sleep } from "node:timers/promises";
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import { named, span } from "gramscope";
import { opentelemetry } from "gramscope/opentelemetry";
import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { expect, onTestFinished, test } from "vitest";
import { version } from "../../package.json" with { type: "json" };
import { meteredBot } from "../subscribers/prometheus/grammy.js";
import { listen } from "../subscribers/prometheus/scrape.js";
import { gate } from "../support/changes.js";
import { alarming, between, expectToShow, grafanaOn, lines, shown, withoutData } from "./support/grafana.js";
import { eventually, startPrometheus, targetFor } from "./support/prometheus.js";
import { labelsOf } from "./support/timeline.js";

const BANNED = { from: { id: 666 } };
const BROKEN_SESSION = { from: { id: 500 } };

/** A polling bot with traces, which meets every kind of outcome and refusal. */
async function shopBot() {
  const shop = await meteredBot({ name: "shop", release: "v7", metrics: { exemplars: true } });
  const { bot, telegram } = shop;
  bot.use(named("session", (ctx, next) => (ctx.from?.id === 500 ? Promise.reject(new Error()) : next())));
  bot.use(named("guard", (ctx, next) => ctx.from?.id !== 666 && next()));
  bot.command("start", (ctx) => ctx.reply("Hello"));
  bot.command("slow", () => span("nap", () => sleep(300)));
  bot.command("boom", () => Promise.reject(new TypeError("boom")));
  bot.command("photo", (ctx) => ctx.replyWithPhoto("file").catch(() => {}));
  listen({ "middleware.stop": ({ halted }) => halted && JSON.parse("{") }, { bot: "shop" });

  /** 20 updates and 15 calls. */
  async function traffic() {
    for (const reply of [
      floodWait(7),
      telegramError(403, "Forbidden: bot was blocked by the user"),
      telegramError(403, "Forbidden: bot was blocked by the user"),
      telegramError(502, "Bad Gateway"),
      faults.reset(),
    ]) {
      telegram.expect("sendPhoto", reply);
      await telegram.pushUpdate(updates.command("photo"));
    }
    for (let i = 0; i < 8; i++) await telegram.pushUpdate(updates.command("start"));
    const date = Math.floor(Date.now() / 1000) - 420;
    for (let i = 0; i < 2; i++) await telegram.pushUpdate(updates.command("start", { date }));
    await telegram.pushUpdate(updates.command("slow"));
    await telegram.pushUpdate(updates.command("boom"));
    await telegram.pushUpdate(updates.command("start", BROKEN_SESSION));
    await telegram.pushUpdate(updates.command("start", BANNED));
    await telegram.pushUpdate(updates.buttonPress("nothing hears this"));
  }
  return { ...shop, traffic };
}

/** A webhook bot with a backlog at Telegram. */
async function hooksBot() {
  const hooks = await meteredBot({ name: "hooks", probeWebhook: 200 });
  const stuck = gate();
  onTestFinished(() => stuck.open());
  hooks.bot.command("hang", () => stuck.opened);
  hooks.bot.on("message", () => {});
  const failedAt = Math.floor(Date.now() / 1000) - 600;
  const info = { url: "https://example.com", pending_update_count: 25, last_error_date: failedAt };
  hooks.telegram.stub("getWebhookInfo", info);
  await hooks.serveWebhook();
  return { ...hooks, failedAt };
}

test("every panel has data, and the headlines show what the script caused", async () => {
  const began = Date.now();
  const exporter = new InMemorySpanExporter();
  const tracerProvider = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] });
  listen(opentelemetry({ tracerProvider }), { bot: "shop" });
  const [shop, hooks, ousted] = [await shopBot(), await hooksBot(), await meteredBot({ name: "ousted" })];
  await Promise.all([shop.poll(), ousted.poll()]);
  const targets = await Promise.all([shop, hooks, ousted].map(({ registry }) => targetFor(registry)));
  const prometheus = await startPrometheus(targets);
  const grafana = grafanaOn(prometheus);
  await prometheus.scraped();

  // Two rounds, because a rate needs a series that was there before.
  for (let round = 0; round < 2; round++) {
    await shop.traffic();
    await prometheus.scraped();
  }
  const twice = updates.text("again");
  for (let i = 0; i < 2; i++) await hooks.telegram.pushUpdate({ ...twice, update_id: 1 });
  await hooks.telegram.pushUpdate(updates.command("hang"), { wait: false });
  const hung = await hooks.events.waitFor("handler.start", { handler: "command:hang" });
  // A second poller takes the token over.
  await fetch(`${ousted.telegram.apiRoot}/bot${ousted.telegram.token}/getUpdates?timeout=1`);
  await ousted.events.waitFor("bot.shutdown");
  await prometheus.scraped();
  await prometheus.scraped();

  // On a busy machine a scrape may time out, and its target then looks down until the next.
  await eventually(async () => {
    const panels = await grafana.panels();
    const since = (ms: number) => (Date.now() - ms) / 1000;
    // These take minutes, or faults that the script lacks. dashboard-stories.test.ts has them.
    expect(withoutData(panels)).toEqual([
      "api/Lost replies A",
      "handlers/Operations by time spent E",
      "handlers/Payments A",
      "lifecycle/Last known cause A",
      "lifecycle/State by replica A",
      "lifecycle/Init time B",
      "overview/Firing alerts A",
      "overview/State by replica A",
    ]);
    expectToShow(panels, {
      "overview/State": { shop: "Ready", hooks: "Ready", ousted: "Failed" },
      "overview/Cause": { "ousted: conflict": 1 },
      "overview/Ready replicas": 2,
      "overview/Starts and restarts": 3,
      "overview/Uptime": between(0, since(began)),
      "overview/Updates": 42,
      "overview/Failed updates": { shop: 4 / 40 },
      "overview/Running release": expect.objectContaining({ "shop v7": between(0, since(began)) }),
      "overview/Lag, p95": between(300, 600),
      "overview/Subscriber errors": 2,
      "overview/First reply, p95": between(0, 300),
      "overview/Queue wait, p95": between(0, 300),
      "overview/Unanswered queries": 2,
      "overview/Failed calls": 4,
      "overview/Versions": { [`grammy ${version}`]: { Processes: 3 } },

      "handlers/Handled": 34,
      "handlers/Failed": 4,
      "handlers/Halted": 2,
      "handlers/Unhandled": 2,
      "handlers/In flight": 1,
      "handlers/Oldest update": between(0.001, since(hung.time) + 1),
      "handlers/Handler errors": { "shop TypeError command:boom": { Errors: 2 } },
      "handlers/Unhandled updates": { "shop callback_query": { Updates: 2 } },
      "handlers/Unanswered queries": { "shop none callback_query": { Queries: 2 } },

      "api/Sends": 30,
      "api/Flood wait": 14,
      "api/Blocked": 4,
      "api/Failures by method and reason": {
        "shop 429 sendPhoto rate_limited": { Failures: 2 },
        "shop 403 sendPhoto blocked": { Failures: 4 },
        "shop 502 sendPhoto server_error": { Failures: 2 },
        "shop none sendPhoto network": { Failures: 2 },
        "ousted 409 getUpdates conflict": { Failures: 1 },
      },

      "lifecycle/Not ready since": { ousted: between(began, Date.now()) },
      "lifecycle/Since the last poll": { shop: between(0, since(began)) },
      "lifecycle/Failed polls": 1,
      "lifecycle/Webhook backlog": { hooks: 25 },
      "lifecycle/Since a delivery failed": { hooks: between(600, since(hooks.failedAt * 1000)) },
      "lifecycle/Duplicates": 1,
      "lifecycle/Crashes": 1,
      "lifecycle/Shutdowns by reason": { "ousted conflict": { Shutdowns: 1 } },
    });
    expect(shown(panels, "overview/Warnings")).toMatchObject({ "shop query_unanswered": { Times: 1 } });
    expect(shown(panels, "overview/Bots")).toMatchObject({
      shop: { State: "Ready", Updates: 40, Failed: 4, Starts: 1 },
      ousted: { State: "Failed", Updates: 0 },
    });
    expect(shown(panels, "handlers/Handlers by time spent")).toMatchObject({
      "shop command:start": { Calls: 20, Failed: 0 },
      "shop command:boom": { Calls: 2, Failed: 1 },
      "shop command:slow": { Calls: 2, Mean: between(0.29, since(began)), p95: between(0.25, 300) },
    });
    expect(shown(panels, "handlers/Operations by time spent")).toMatchObject({
      "shop custom nap": { Calls: 2, Mean: between(0.29, since(began)) },
    });
    expect(shown(panels, "handlers/Middleware by time spent")).toMatchObject({
      "shop session": { Calls: 40, Errors: 2 },
      "shop guard": { Calls: 38, Halts: 2 },
    });
    expect(shown(panels, "lifecycle/Time to receive updates")).toMatchObject({
      "hooks webhook": { Starts: 1 },
      "ousted polling": { Starts: 1, Ends: 1 },
    });
    expect(alarming(panels)).toEqual(
      expect.arrayContaining([
        "overview/State",
        "overview/Cause",
        "overview/Failed updates",
        "handlers/Handlers by time spent",
        "lifecycle/Webhook backlog",
        "lifecycle/Crashes",
      ]),
    );
  });

  // The probe's calls are left out by choosing one bot. getMe and deleteWebhook are the other two.
  const ofShop = await grafana.panels({ bot: "shop" });
  expectToShow(ofShop, { "overview/Updates": 40, "api/Calls": 32, "api/Faults": { shop: 4 / 32 } });
  expect(await grafana.choices("job")).toEqual(["telegram-bot"]);
  expect(await grafana.choices("instance")).toEqual(targets.toSorted());
  expect(await grafana.choices("bot")).toEqual(["hooks", "ousted", "shop"]);
  expect(await grafana.choices("bot", { instance: targets[1] })).toEqual(["hooks"]);
  expect(await grafana.restarts({ bot: "shop" })).toEqual([shop.events.of("health")[0].time]);

  const exported = exporter.getFinishedSpans().map((span) => span.spanContext().traceId);
  const withExemplars = [...ofShop.values()].flatMap(({ panel }) => panel.targets.filter((t) => t.exemplar));
  expect(withExemplars).toHaveLength(4);
  for (const target of withExemplars) {
    const traceIds = await grafana.traceIds(target);
    expect(traceIds.length, target.expr).toBeGreaterThan(0);
    expect(exported).toEqual(expect.arrayContaining(traceIds));
  }
});

test("quiet bots give no NaN, nothing orange or red, and no alert", async () => {
  const polling = await meteredBot({ name: "polling" });
  const webhook = await meteredBot({ name: "webhook", probeWebhook: 200 });
  polling.telegram.expect("getUpdates", []);
  await Promise.all([polling.poll(), webhook.serveWebhook()]);
  await webhook.events.waitFor("webhook.info", { registered: true });
  const prometheus = await startPrometheus([
    await targetFor(polling.registry),
    await targetFor(webhook.registry),
  ]);
  const grafana = grafanaOn(prometheus);
  for (let i = 0; i < 3; i++) await prometheus.scraped();

  await eventually(async () => {
    const panels = await grafana.panels();
    expectToShow(panels, {
      "overview/State": { polling: "Ready", webhook: "Ready" },
      "overview/Cause": "None",
      "overview/Updates": 0,
      "overview/Failed updates": "None",
      "lifecycle/Not ready since": "None is away",
      "lifecycle/Crashes": 0,
      "overview/Warnings": "None",
      "api/Sends": 0,
      "api/Blocked": 0,
      "overview/Update time, p95": "No timings yet",
      "overview/Lag, p95": "No timings yet",
      "lifecycle/Webhook backlog": { webhook: 0 },
    });
    expect(alarming(panels)).toEqual([]);
    expect(lines(panels, "overview/Share of updates that failed")).toEqual({});
    // Without words of its own, an empty panel says "No data", as a broken one does.
    const mute = [...panels].filter(
      ([, { panel, answers }]) => answers.flat().length === 0 && !panel.fieldConfig.defaults.noValue,
    );
    expect(mute.map(([title]) => title)).toEqual([]);
    expect(await prometheus.alerts()).toEqual([]);
  });

  const nobody = await grafana.panels({ bot: "nobody" });
  expectToShow(nobody, { "overview/State": "No bot found" });
  expect(alarming(nobody)).toEqual([]);
});

test("a pushed bot with no instance and no up shows its first three commands, and nothing false", async () => {
  const { bot, telegram, registry, poll } = await meteredBot({ name: "shop" });
  bot.command("boom", () => Promise.reject(new TypeError("boom")));
  for (const name of ["one", "two"]) bot.command(name, (ctx) => ctx.replyWithPhoto("file").catch(() => {}));
  await poll();
  const prometheus = await startPrometheus([]);
  async function push() {
    const samples = (await registry.metrics()).matchAll(/^(\w+\{.*\}) (\S+)$/gm);
    await prometheus.push(
      Array.from(samples, ([, series, value]) => ({
        labels: { ...labelsOf(series), job: "shop" },
        samples: [Number(value)],
      })),
    );
  }

  await push();
  const blocked = telegramError(403, "Forbidden: bot was blocked by the user");
  for (const name of ["one", "two", "boom"]) {
    if (name !== "boom") telegram.expect("sendPhoto", blocked);
    await telegram.pushUpdate(updates.command(name));
  }
  await push();

  const grafana = grafanaOn(prometheus);
  const panels = await grafana.panels();
  expectToShow(panels, {
    "overview/State": { shop: "Ready" },
    "overview/Ready replicas": 1,
    "overview/Updates": 3,
    "handlers/Failed": 1,
    "handlers/Handler errors": { "shop TypeError command:boom": { Errors: 1 } },
    "api/Blocked": 2,
  });
  // Each is one bar, 5 seconds wide.
  expect(lines(panels, "handlers/Handler calls a second")).toEqual({
    "command:one": [0.2],
    "command:two": [0.2],
    "command:boom": [0.2],
  });
  expect(lines(panels, "handlers/Handler errors a second")).toEqual({ "shop command:boom": [0.2] });
  expect(lines(panels, "api/Blocked calls a second")).toEqual({ shop: [0.4] });
  expect(lines(panels, "api/Failures a second")).toEqual({ blocked: [0.4] });
  const empty = [...panels.keys()].filter((title) => panels.get(title).answers.flat().length === 0);
  expect(empty.map((title) => shown(panels, title)).join()).not.toMatch(
    /No (?:bot|updates|handler|errors|calls|failures|sends)/,
  );
  expect(await grafana.choices("bot")).toEqual(["shop"]);
});

test("in fleet detail, the overview and the alerts still tell the bots apart", async () => {
  const registry = new Registry();
  const [shop, ousted, revoked, waiting] = await Promise.all(
    ["shop", "ousted", "revoked", "waiting"].map((name) =>
      meteredBot({ name, metrics: { registry, detail: "fleet" } }),
    ),
  );
  shop.bot.command("start", (ctx) => ctx.reply("Hello").catch(() => {}));
  shop.bot.command("boom", () => Promise.reject(new TypeError("boom")));
  await Promise.all([shop.poll(), ousted.poll(), revoked.serveWebhook(), waiting.bot.init()]);
  const prometheus = await startPrometheus([await targetFor(registry)], undefined, { impatient: true });
  await prometheus.scraped();

  // Enough refusals for TelegramBotApiErrors, if they were not routine.
  for (let i = 0; i < 9; i++) {
    if (i < 6)
      shop.telegram.expect("sendMessage", telegramError(403, "Forbidden: bot was blocked by the user"));
    await shop.telegram.pushUpdate(updates.command("start"));
  }
  await shop.telegram.pushUpdate(updates.command("boom"));
  await fetch(`${ousted.telegram.apiRoot}/bot${ousted.telegram.token}/getUpdates?timeout=1`);
  revoked.telegram.expect("sendMessage", telegramError(401, "Unauthorized"));
  await expect(revoked.bot.api.sendMessage(1, "Hello")).rejects.toThrow("401");

  const grafana = grafanaOn(prometheus);
  await eventually(async () => {
    const panels = await grafana.panels();
    expectToShow(panels, {
      "overview/State": { shop: "Ready", ousted: "Failed", revoked: "Ready", waiting: "Starting" },
      "overview/Cause": { "ousted: conflict": 1 },
    });
    expect(Object.keys(shown(panels, "overview/Firing alerts")).sort()).toEqual([
      "TelegramBotConflict ousted critical",
      "TelegramBotDown ousted critical",
      "TelegramBotTokenRevoked revoked critical",
    ]);
    expectToShow(await grafana.panels({ bot: "shop" }), {
      "overview/Updates": 10,
      "overview/Failed updates": { shop: 0.1 },
      "overview/Failed calls": 0,
      "overview/Starts and restarts": 1,
      "overview/Update time, p95": between(0, 300),
      "overview/First reply, p95": between(0, 300),
      "overview/Versions": { [`grammy ${version}`]: { Processes: 1 } },
      "handlers/Handler errors": { "TypeError command:boom": { Errors: 1 } },
      "api/Sends": "Not counted",
      "api/Blocked": "Not counted",
    });
  });
});
