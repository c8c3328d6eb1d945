import { readFileSync } from "node:fs";
import { join } from "node:path";
import { named } from "gramscope";
import { telegramError, updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { root } from "../../support/child.js";
import { meteredBot } from "./grammy.js";
import { watch } from "./scrape.js";

const page = (name: string) => readFileSync(join(root, "docs", name), "utf8");
const quoted = (cell: string) => Array.from(cell.matchAll(/`(\w+)`/g), ([, name]) => name);

test("docs/metrics.md lists every metric, with its type and labels", () => {
  const rows = page("metrics.md").matchAll(/^\| `(\w+)` \| (gauge|counter|histogram) \|([^|]*)\|/gm);
  const documented = Array.from(rows, ([, name, type, labels]) => [
    `telegram_bot_${name}`,
    { type, labelNames: ["bot", ...quoted(labels)] },
  ]);
  const registered = watch()
    .registry.getMetricsAsArray()
    .map(({ name, type, labelNames }) => [name, { type, labelNames }]);
  expect(Object.fromEntries(documented)).toEqual(Object.fromEntries(registered));
});

test("docs/scaling.md gives every gauge's aggregator", () => {
  const rows = page("scaling.md").matchAll(/^\|([^|]+)\| (sum|min|max) \|/gm);
  const documented = [...rows].flatMap(([, names, aggregator]) =>
    quoted(names).map((name) => [`telegram_bot_${name}`, aggregator]),
  );
  const gauges = watch()
    .registry.getMetricsAsArray()
    .filter(({ type }) => type === "gauge")
    .map(({ name, aggregator }) => [name, aggregator]);
  expect(Object.fromEntries(documented)).toEqual(Object.fromEntries(gauges));
});

test("the series that alerts read start at 0", async () => {
  const { bot, telegram, poll, scrape } = await meteredBot();
  const valuesOf = ({ all }, name: string, label: string, labels = {}) =>
    all(name, labels)
      .filter(({ value }) => value === 0)
      .map((sample) => sample.labels[label]);
  const OUTCOMES = ["halted", "unhandled", "error", "timeout"];
  const FAILURES = ["none", "401", "429", "502"];

  const first = await scrape();
  expect(valuesOf(first, "shutdowns_total", "reason")).toEqual([
    "stopped",
    "conflict",
    "unauthorized",
    "error",
  ]);
  expect(valuesOf(first, "updates_shutdowns_total", "method")).toEqual(["polling", "webhook", "manual"]);
  expect(valuesOf(first, "polling_errors_total", "reason")).toContain("conflict");
  expect(valuesOf(first, "updates_total", "outcome")).toEqual(["handled", ...OUTCOMES]);
  expect(valuesOf(first, "request_errors_total", "code")).toEqual(FAILURES);
  for (const name of ["duplicate_updates_total", "subscriber_errors_total", "update_lag_seconds_count"])
    expect(first.value(name), name).toBe(0);

  bot.use(named("session", (_, next) => next()));
  bot.on("callback_query", (ctx) => ctx.answerCallbackQuery());
  await poll();
  await telegram.pushUpdate(updates.buttonPress("buy"));
  const later = await scrape();
  const method = "answerCallbackQuery";
  expect(valuesOf(later, "updates_total", "outcome", { type: "callback_query" })).toEqual(OUTCOMES);
  expect(valuesOf(later, "request_errors_total", "code", { method })).toEqual(FAILURES);
  expect(later.value("flood_wait_seconds_total", { method })).toBe(0);
  expect(valuesOf(later, "handler_exceptions_total", "error_type")).toEqual(["Error"]);
  for (const name of ["middleware_halts_total", "middleware_exceptions_total"])
    expect(valuesOf(later, name, "middleware")).toEqual(["session"]);
});

describe("the series count in docs/scaling.md", () => {
  const text = page("scaling.md").replace(/\s+/g, " ");
  const numbers = (pattern: RegExp) => pattern.exec(text).slice(1).map(Number);
  const [base, ...each] = numbers(
    /(\d+) \+ (\d+) × types \+ (\d+) × methods \+ (\d+) × handlers \+ (\d+) × middleware/,
  );
  const formula = (...counts: number[]) => counts.reduce((sum, count, i) => sum + count * each[i], base);
  const [polling, probe] = numbers(/Polling adds (\d+) and the webhook probe (\d+)/);

  test("is that of a webhook bot before any traffic, and of its probe", async () => {
    const plain = await meteredBot();
    await plain.serveWebhook();
    // getMe and sendMessage.
    expect((await plain.scrape()).samples).toHaveLength(formula(1, 2, 0, 0));

    const probed = await meteredBot({ probeWebhook: true });
    await probed.serveWebhook();
    await probed.events.waitFor("webhook.info");
    expect((await probed.scrape()).samples).toHaveLength(formula(1, 3, 0, 0) + probe);
  });

  test("is that of its example", async () => {
    const [types, methods, handlers, middleware, total] = numbers(
      /with (\d+) update types, (\d+) methods, (\d+) handlers and (\d+) middleware has (\d+) series/,
    );
    const { bot, telegram, poll, scrape } = await meteredBot();
    for (let i = 0; i < middleware; i++) bot.use(named(`step ${i}`, (_, next) => next()));
    for (let i = 0; i < handlers; i++) bot.command(`c${i}`, (ctx) => ctx.reply("Hello"));
    await poll();
    for (let i = 0; i < handlers; i++) await telegram.pushUpdate(updates.command(`c${i}`));
    for (const update of [{ poll: { id: "1" } }, updates.edit("b")]) await telegram.pushUpdate(update);
    // With getMe, deleteWebhook and sendMessage, these make six.
    await Promise.all([bot.api.sendDice(1, "🎲"), bot.api.leaveChat(1), bot.api.deleteMessage(1, 1)]);

    expect((await scrape()).samples).toHaveLength(total);
    expect(formula(types, methods, handlers, middleware) + polling).toBe(total);
  });

  test("grows by what it says for a failed start", async () => {
    const { bot, telegram, serveWebhook, scrape } = await meteredBot();
    telegram.expect("getMe", telegramError(401, "Unauthorized"));
    await expect(bot.init()).rejects.toThrow("401");
    await serveWebhook();
    const [failedStart] = numbers(/A failed start adds (\d+)/);
    expect((await scrape()).samples).toHaveLength(formula(1, 2, 0, 0) + failedStart);
  });
});
