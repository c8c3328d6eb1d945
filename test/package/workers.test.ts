import { cpSync } from "node:fs";
import { join } from "node:path";
import { updates } from "gramscope/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { root } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";
import { spansIn, updatesIn } from "./hosts/otlp.js";
import { startWorker } from "./hosts/workerd.js";

const [OLDEST, MIDDLE, NEWEST] = ["2024-09-23", "2025-09-21", "2026-12-01"];

let project;
beforeAll(async () => {
  const otel = [
    "api",
    "context-async-hooks",
    "sdk-node",
    "sdk-trace",
    "sdk-metrics",
    "exporter-trace-otlp-http",
    "exporter-metrics-otlp-http",
  ];
  const install = [
    "workerd@1.20261211.1",
    "grammy",
    "prom-client",
    "@sentry/cloudflare@11.27.0",
    ...otel.map((name) => `@opentelemetry/${name}`),
  ];
  project = await packedProject({ install, from: join(root, "test/package/hosts") });
  cpSync(join(root, "examples/worker"), join(project.dir, "example"), { recursive: true });
});
afterAll(() => project?.remove());

const settingsOf = ({ token, me, apiRoot }) => ({ token, botInfo: me, apiRoot });
const command = (name, update_id) => updates.command(name, { update_id });

describe.each([OLDEST, MIDDLE, NEWEST])("at the compatibility date %s", (date) => {
  test.each(["at global scope", "lazily", "for each request"])(
    "a bot made %s logs, counts, traces and reports",
    async (made) => {
      const [telegram, collector, tracker] = [
        await fakeTelegram(),
        await startReceiver(),
        await startReceiver(),
      ];
      const dsn = `http://key@127.0.0.1:${tracker.port}/1`;
      const settings = { ...settingsOf(telegram), made, collector: collector.url, dsn };
      const worker = await startWorker(project, "worker.js", { date, settings });
      telegram.setWebhook(worker.url);

      const deliveries = [command("order", 1), command("refund", 2), command("order", 1)];
      for (const [index, update] of deliveries.entries()) {
        await worker.post(update);
        await worker.waitFor(new RegExp(`(?:flushed: [^]*?){${index + 1}}`));
      }
      await tracker.until(() => tracker.requests.some(({ body }) => body.includes("the till is empty")));

      expect(worker.printed().match(/flushed: \w+|GramscopeWarning.*/g)).toEqual(
        Array(3).fill("flushed: true"),
      );
      expect(telegram.callsTo("sendMessage")).toHaveLength(2);
      expect(telegram.callsTo("getWebhookInfo")).toHaveLength(1);
      const lines = worker.lines().filter(({ level }) => level === "info");
      expect(
        lines
          .filter(({ outcome }) => !outcome)
          .map(({ message }) => message)
          .sort(),
      ).toEqual(["bot initialised", "bot is ready", "bot is starting", "receiving updates"]);
      expect(lines.filter(({ outcome }) => outcome)).toMatchObject([
        { bot: "shop", handler: "command:order", outcome: "handled" },
        { handler: "command:refund", outcome: "error" },
        { handler: "command:order", duplicate: true },
      ]);
      expect(worker.lines().filter(({ level }) => level !== "info")).toMatchObject([
        { level: "error", handler: "command:refund" },
      ]);
      const names = spansIn(collector).map(({ name }) => name);
      expect(names.filter((name) => /update |bot.init|sendMessage/.test(name))).toHaveLength(3 + 1 + 2);
      expect(updatesIn(collector)).toBe(3);
      expect(
        tracker.requests.filter(({ body }) => body.includes('"value":"the till is empty"')),
      ).toHaveLength(1);
      expect(await (await fetch(worker.url)).json()).toMatchObject([
        { bot: "shop", state: "ready", updatesInFlight: 0 },
      ]);
      const sent = [...collector.requests, ...tracker.requests].map(({ body }) => body).join();
      expect(worker.printed() + sent).not.toContain(telegram.token.split(":")[1]);
    },
  );

  test("a reply that a throttler sends from another request is not lost", async () => {
    const telegram = await fakeTelegram();
    const worker = await startWorker(project, "throttled-worker.js", {
      date,
      settings: settingsOf(telegram),
    });
    for (const id of [1, 2]) expect((await worker.post(command("order", id))).status).toBe(200);
    expect(telegram.callsTo("sendMessage").map(({ text }) => text)).toEqual(["Ordered 1", "Ordered 2"]);
  });

  test("the example answers, and tells its admin of a failure", async () => {
    const telegram = await fakeTelegram();
    const vars = {
      BOT_TOKEN: telegram.token,
      BOT_API_ROOT: telegram.apiRoot,
      WEBHOOK_SECRET: "a-secret",
      ADMIN_CHAT: "77",
    };
    const worker = await startWorker(project, "example/worker.ts", { date, vars });
    const headers = { "x-telegram-bot-api-secret-token": "a-secret" };
    expect((await worker.post(command("start", 1), headers)).status).toBe(200);
    expect((await worker.post(command("fail", 2), headers)).status).toBe(200);

    expect((await telegram.waitForCall("sendMessage", ({ chat_id }) => chat_id === 77)).text).toContain(
      "command:fail",
    );
    await worker.waitFor(/"outcome":"error"/);
    expect(worker.lines().filter(({ outcome }) => outcome)).toMatchObject([
      { outcome: "handled" },
      { outcome: "error" },
    ]);
  });
});

test("prom-client counts where it loads, and subscribing in each request is warned of once", async () => {
  const worker = await startWorker(project, "scraped-worker.js", {
    date: NEWEST,
    settings: { token: "1:a" },
  });
  const scrape = async () => (await fetch(worker.url)).text();
  await scrape();
  expect(worker.printed()).not.toContain("GramscopeWarning");
  for (let count = 0; count < 3; count++) await scrape();
  expect(await scrape()).toContain(
    'telegram_bot_updates_total{bot="shop",type="message",outcome="handled"} 5',
  );
  await worker.waitFor(/subscribe once/);
  expect(worker.printed().match(/GramscopeWarning/g)).toHaveLength(1);
});
