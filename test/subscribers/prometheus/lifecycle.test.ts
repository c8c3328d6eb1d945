import { serveMetrics } from "gramscope/prometheus";
import { faults, telegramError, updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { gate } from "../../support/changes.js";
import { meteredBot } from "./grammy.js";
import { listen, watch } from "./scrape.js";

const now = () => Date.now() / 1000;

/** Asks a real /healthz about one bot. */
async function healthzOf({ registry, name }) {
  const server = await serveMetrics({ port: 0, registry });
  onTestFinished(server.close);
  return async () => {
    const response = await fetch(`${server.url}/healthz?bot=${name}`);
    return { status: response.status, ...(await response.json()).bots[name] };
  };
}

describe("a polling bot", () => {
  test("goes from starting to ready to stopped", async () => {
    const metered = await meteredBot();
    const { bot, telegram, events, poll, scrape } = metered;
    const healthz = await healthzOf(metered);
    const idle = await scrape();
    expect(idle.raised("health")).toEqual({ "state=starting": 1 });
    expect(idle.raised("info")).toEqual({ "username= framework=grammy": 1 });
    expect(idle.value("start_timestamp_seconds")).toBeUndefined();
    expect(await healthz()).toEqual({ status: 503, state: "starting" });

    const began = now();
    await poll();
    expect((await scrape()).value("polling_last_success_timestamp_seconds")).toBeUndefined();
    await telegram.pushUpdate(updates.text("hi"));
    const cycle = await events.waitFor("polling.stop");
    const { raised, value } = await scrape();
    expect(raised("health")).toEqual({ "state=ready": 1 });
    expect(raised("health_cause")).toEqual({});
    expect(raised("info")).toEqual({ [`username=${telegram.me.username} framework=grammy`]: 1 });
    const secondsOf = (span) => events.of(`${span}.stop`)[0].duration / 1000;
    expect(raised("init_duration_seconds_sum")).toEqual({ "outcome=ok": secondsOf("bot.init") });
    expect(raised("updates_init_duration_seconds_sum")).toEqual({
      "method=polling": secondsOf("updates.init"),
    });
    expect(value("polling_duration_seconds_sum")).toBe(cycle.duration / 1000);
    for (const gauge of ["start_timestamp_seconds", "polling_last_success_timestamp_seconds"]) {
      expect(value(gauge)).toBeGreaterThanOrEqual(began);
      expect(value(gauge)).toBeLessThanOrEqual(now());
    }
    expect(await healthz()).toEqual({ status: 200, state: "ready" });

    await bot.stop();
    const stopped = await scrape();
    expect(stopped.raised("health")).toEqual({ "state=stopped": 1 });
    expect(stopped.raised("shutdowns_total")).toEqual({ "reason=stopped": 1 });
    expect(stopped.raised("updates_shutdowns_total")).toEqual({ "method=polling": 1 });
    expect(await healthz()).toEqual({ status: 503, state: "stopped" });
  });

  test("has a new start time after a restart in the same process", async () => {
    const { bot, events, poll, scrape } = await meteredBot();
    await poll();
    await bot.stop();
    await poll();
    const starts = events.of("health").filter(({ state }) => state === "starting");
    const { value } = await scrape();
    expect(starts).toHaveLength(2);
    expect(value("start_timestamp_seconds")).toBe(starts[1].time / 1000);
    expect(value("init_duration_seconds_count")).toBe(2);
  });

  test.each([
    ["conflict", 409],
    ["unauthorized", 401],
  ])("that dies of %s says so everywhere", async (cause, code) => {
    const metered = await meteredBot();
    const { telegram, events, poll, scrape } = metered;
    telegram.stub("getUpdates", telegramError(code, cause));
    await poll();
    await events.waitFor("bot.shutdown");

    const { raised } = await scrape();
    expect(raised("health")).toEqual({ "state=stopped": 1 });
    expect(raised("health_cause")).toEqual({ [`cause=${cause}`]: 1 });
    expect(raised("shutdowns_total")).toEqual({ [`reason=${cause}`]: 1 });
    expect(raised("updates_shutdowns_total")).toEqual({ "method=polling": 1 });
    expect(raised("polling_errors_total")).toEqual({ [`reason=${cause}`]: 1 });
    expect(raised("request_errors_total")).toEqual({ [`method=getUpdates code=${code} reason=${cause}`]: 1 });
    expect(await (await healthzOf(metered))()).toEqual({ status: 503, state: "stopped", cause });
  });

  test("with a wrong token has a failed init", async () => {
    const { bot, telegram, scrape } = await meteredBot();
    telegram.stub("getMe", telegramError(401, "Unauthorized"));
    await expect(bot.start()).rejects.toThrow("401");

    const { raised } = await scrape();
    expect(raised("init_duration_seconds_count")).toEqual({ "outcome=error": 1 });
    expect(raised("updates_init_duration_seconds_count")).toEqual({});
    expect(raised("shutdowns_total")).toEqual({ "reason=unauthorized": 1 });
  });

  test("whose poll hangs is stalled until the next success", async () => {
    const metered = await meteredBot({ stallAfter: 50 });
    const { bot, telegram, events, scrape } = metered;
    const healthz = await healthzOf(metered);
    const answer = gate<[]>();
    telegram.expect("getUpdates", () => answer.opened);
    // The long timeout of the next poll keeps the bot ready while the test looks.
    let polls = 0;
    bot.api.config.use((send, method, payload, signal) =>
      send(method, method === "getUpdates" && polls++ === 0 ? { timeout: 0 } : payload, signal),
    );
    await metered.poll();
    await events.waitFor("health", { state: "stalled" });

    const { raised, value } = await scrape();
    expect(raised("health")).toEqual({ "state=stalled": 1 });
    expect(raised("health_cause")).toEqual({ "cause=network": 1 });
    expect(value("polling_errors_total")).toBe(0);
    expect(await healthz()).toEqual({ status: 503, state: "stalled", cause: "network" });

    answer.open([]);
    await events.waitFor("polling.stop");
    expect(await healthz()).toEqual({ status: 200, state: "ready" });
    expect((await scrape()).raised("health_cause")).toEqual({});
  });

  test.each([
    ["server_error", telegramError(502, "Bad Gateway")],
    ["network", faults.reset()],
  ])("counts a poll that fails with %s as a cycle, and as no success", async (reason, reply) => {
    const { telegram, events, poll, scrape } = await meteredBot();
    telegram.expect("getUpdates", reply);
    await poll();
    await events.waitFor("polling.exception");

    const { raised, value } = await scrape();
    expect(raised("polling_errors_total")).toEqual({ [`reason=${reason}`]: 1 });
    expect(value("polling_duration_seconds_count")).toBe(1);
    expect(value("polling_last_success_timestamp_seconds")).toBeUndefined();
  });

  test("that goes over to a webhook is not late with its polls for ever", async () => {
    const { bot, telegram, events, poll, serveWebhook, scrape } = await meteredBot();
    await poll();
    await telegram.pushUpdate(updates.text("hi"));
    await bot.stop();
    await serveWebhook();
    await events.waitFor("updates.init.stop", { method: "webhook" });

    const { raised, value } = await scrape();
    expect(raised("updates_init_duration_seconds_count")).toEqual({
      "method=polling": 1,
      "method=webhook": 1,
    });
    expect(value("polling_last_success_timestamp_seconds")).toBeUndefined();
  });
});

describe("the webhook probe", () => {
  const GAUGES = ["registered", "pending_updates", "last_error_timestamp_seconds"];
  const gaugesIn = ({ value }) => GAUGES.map((name) => value(`webhook_${name}`));
  const failing = {
    url: "https://example.com/secret-path",
    pending_update_count: 12,
    last_error_date: 1_700_000_000,
    last_error_message: "Connection refused",
  };

  test("sets three gauges from each answer, and keeps them when a probe fails", async () => {
    const { telegram, events, registry, serveWebhook, scrape } = await meteredBot({ probeWebhook: 10 });
    telegram.stub("getWebhookInfo", failing);
    await serveWebhook();
    await events.waitFor("webhook.info", { pendingUpdates: 12 });
    expect(gaugesIn(await scrape())).toEqual([1, 12, 1_700_000_000]);
    expect(await registry.metrics()).not.toMatch(/secret-path|Connection refused/);

    telegram.stub("getWebhookInfo", telegramError(502, "Bad Gateway"));
    await events.waitFor("request.stop", { errorCode: 502 });
    expect(gaugesIn(await scrape())).toEqual([1, 12, 1_700_000_000]);

    telegram.stub("getWebhookInfo", { url: "", pending_update_count: 3 });
    await events.waitFor("webhook.info", { pendingUpdates: 3 });
    const last = await scrape();
    expect(gaugesIn(last)).toEqual([0, 3, 0]);
    expect(last.raised("health")).toEqual({ "state=ready": 1 });
  });

  test("has no gauges unless it is on", async () => {
    const { serveWebhook, scrape } = await meteredBot();
    await serveWebhook();
    expect(gaugesIn(await scrape())).toEqual([undefined, undefined, undefined]);
  });

  test.each(["polls", "fails"])("leaves no old answer standing once the bot %s", async (end) => {
    const { bot, telegram, events, poll, scrape } = await meteredBot({ probeWebhook: 10 });
    telegram.stub("getWebhookInfo", failing);
    await events.waitFor("webhook.info", { pendingUpdates: 12 });
    if (end === "polls") await poll();
    else {
      telegram.stub("getMe", telegramError(401, "Unauthorized"));
      await expect(bot.init()).rejects.toThrow("401");
    }
    expect(gaugesIn(await scrape())).toEqual([undefined, undefined, undefined]);
  });
});

test("each failure of another subscriber is counted", async () => {
  const { telegram, events, name, poll, scrape } = await meteredBot();
  listen(
    { "update.start": () => JSON.parse("{"), "update.stop": async () => JSON.parse("{") },
    { bot: name },
  );
  await poll();
  await telegram.pushUpdate(updates.text("hi"));
  await events.waitFor("subscriber.error", { event: "update.stop" });

  const { value } = await scrape();
  expect([value("subscriber_errors_total"), value("updates_total")]).toEqual([2, 1]);
});

test("a late subscriber has the right gauges, and counts from then on", async () => {
  const { telegram, name, poll } = await meteredBot();
  await poll();
  await telegram.pushUpdate(updates.text("unheard"));
  const { scrape } = watch({}, name);

  const { raised, value } = await scrape();
  expect(raised("health")).toEqual({ "state=ready": 1 });
  expect(value("start_timestamp_seconds")).toBe(performance.timeOrigin / 1000);
  expect(value("polling_last_success_timestamp_seconds")).toBeGreaterThan(0);
  expect(value("updates_total")).toBe(0);
});

test("the counters of a bot that is heard no more stay for 15 minutes", async () => {
  const { telegram, poll, scrape, unsubscribe } = await meteredBot();
  await poll();
  await telegram.pushUpdate(updates.text("hi"));
  unsubscribe();
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => void vi.useRealTimers());

  await scrape();
  vi.advanceTimersByTime(15 * 60_000 - 1);
  expect((await scrape()).value("updates_total")).toBe(1);
  vi.advanceTimersByTime(1);
  expect((await scrape()).samples).toEqual([]);
});
