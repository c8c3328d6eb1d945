import { warn } from "gramscope";
import { prometheus } from "gramscope/prometheus";
import { telegramError } from "gramscope/testing";
import { Registry } from "prom-client";
import { expect, onTestFinished, test, vi } from "vitest";
import { requestReasons } from "../../../src/telegram/reasons.js";
import { meteredBot } from "./grammy.js";
import { listen, parse, plainBot, watch } from "./scrape.js";

const metrics = { detail: "fleet" } as const;

test("each bot has its counts, and timings are for all together", async () => {
  const { scrape } = watch(metrics);
  const [a, b] = [plainBot("fleet-a"), plainBot("fleet-b")];
  a.handle();
  a.handle("other handler");
  b.handle();
  expect(() => b.handle("echo", () => JSON.parse("{"))).toThrow();

  const { all, samples, raised } = await scrape();
  expect(all("updates_total").flatMap(({ labels, value }) => (value ? [[labels, value]] : []))).toEqual([
    [{ bot: "fleet-a", outcome: "handled" }, 2],
    [{ bot: "fleet-b", outcome: "handled" }, 1],
    [{ bot: "fleet-b", outcome: "error" }, 1],
  ]);
  expect(all("update_duration_seconds_count")).toMatchObject([{ labels: { type: "message" }, value: 4 }]);
  expect(raised("handler_duration_seconds_count")).toEqual({ "handler=echo": 3, "handler=other handler": 1 });
  expect(raised("handler_exceptions_total")).toEqual({ "handler=echo error_type=SyntaxError": 1 });
  expect(all("build_info")).toHaveLength(1);
  const labelsBesideBot = samples.flatMap(({ labels }) => (labels.bot ? Object.keys(labels) : []));
  expect(new Set(labelsBesideBot)).toEqual(
    new Set(["bot", "username", "framework", "state", "reason", "outcome"]),
  );
});

test("a bot's failures keep the reasons that alerts tell apart", async () => {
  const { bot, telegram, events, name, poll, scrape } = await meteredBot({ metrics });
  const refusals = [
    telegramError(403, "Forbidden: bot was blocked by the user"),
    telegramError(400, "Bad Request: chat not found"),
    telegramError(400, "Bad Request: can't parse entities"),
    telegramError(502, "Bad Gateway"),
    telegramError(401, "Unauthorized"),
  ];
  for (const refusal of refusals) {
    telegram.expect("sendMessage", refusal);
    await bot.api.sendMessage(1, "hi").catch(() => {});
  }
  const sent = await scrape();
  expect(sent.all("requests_total")).toMatchObject([{ labels: { bot: name }, value: 5 }]);
  expect(sent.raised("request_errors_total")).toEqual({
    "reason=routine": 2,
    "reason=other": 2,
    "reason=unauthorized": 1,
  });
  expect(sent.all("health_cause")).toEqual([]);

  telegram.stub("getUpdates", telegramError(409, "Conflict"));
  await poll();
  await events.waitFor("bot.shutdown");
  const { value } = await scrape();
  expect(value("health_cause", { bot: name, cause: "conflict" })).toBe(1);
  for (const metric of ["polling_errors_total", "shutdowns_total"])
    expect(value(metric, { bot: name, reason: "conflict" })).toBe(1);
});

test("a bot to which everything has happened has at most 30 series", async () => {
  const registry = new Registry();
  const subscriber = prometheus({ registry, ...metrics });
  listen(subscriber);
  const { publisher } = plainBot("unlucky");
  publisher.start("webhook").ready();
  const heard = Object.keys(subscriber).filter(
    (key) => key !== "attach" && typeof subscriber[key] === "function",
  );
  for (const reason of requestReasons) {
    const event = {
      ...{ bot: "unlucky", type: "callback_query", outcome: "error", ok: false, culprit: true },
      ...{ duration: 1, selfDuration: 1, retryAfter: 1, registered: true, pendingUpdates: 1 },
      ...{ method: reason, handler: reason, middleware: reason, errorType: reason, code: reason, reason },
    };
    for (const kind of heard)
      subscriber[kind](kind === "bot.shutdown" ? { ...event, reason: "error" } : event);
  }

  // A health cause would make one more.
  const own = parse(await registry.metrics()).samples.filter(({ labels }) => labels.bot === "unlucky");
  expect(own).toHaveLength(29);
});

test("the limit on a label's values is for the whole fleet", async () => {
  const { scrape } = watch(metrics);
  const warnings = [];
  listen({ warning: ({ code, bot }) => warnings.push([code, bot]) });
  for (const name of ["left", "right"]) {
    const { handle } = plainBot(name);
    for (let i = 0; i < 300; i++) handle(`${name} ${i}`);
  }
  const { all, value } = await scrape();
  expect(all("handler_duration_seconds_count")).toHaveLength(501);
  expect(value("handler_duration_seconds_count", { handler: "other" })).toBe(100);
  expect(warnings).toEqual([["label_limit", "right"]]);
});

test("a bot that is gone takes its own series away, and leaves the common ones", async () => {
  const { scrape, unsubscribe } = watch(metrics, "leaver");
  plainBot("leaver").handle();
  warn({ bot: "leaver", framework: "custom", botId: "1" }, "queue_full", "Add a worker.");
  unsubscribe();
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => void vi.useRealTimers());
  await scrape();
  vi.advanceTimersByTime(15 * 60_000);

  const { samples, value } = await scrape();
  expect(samples.filter(({ labels }) => labels.bot)).toEqual([]);
  expect([value("update_duration_seconds_count"), value("warnings_total")]).toEqual([1, 1]);
});

test("the event loop turns between the metrics of a scrape", async () => {
  const { registry } = watch(metrics);
  let turns = 0;
  let turning = setImmediate(function count() {
    turns++;
    turning = setImmediate(count);
  });
  await registry.metrics();
  clearImmediate(turning);
  expect(turns).toBeGreaterThanOrEqual(registry.getMetricsAsArray().length);
});
