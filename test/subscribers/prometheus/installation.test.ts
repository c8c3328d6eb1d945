import { once } from "node:events";
import { prometheus } from "gramscope/prometheus";
import { Counter, collectDefaultMetrics, Gauge, Registry, register } from "prom-client";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { listen, parse, plainBot, watch } from "./scrape.js";

describe("setting up twice on one registry", () => {
  test("counts two bots once each, beside default metrics on the default registry", async () => {
    onTestFinished(() => register.clear());
    collectDefaultMetrics();
    listen(prometheus());
    listen(prometheus());
    const [shop, desk] = [plainBot("shop"), plainBot("desk")];
    shop.handle();
    shop.handle();
    desk.handle();

    const { value } = parse(await register.metrics());
    expect(value("updates_total", { bot: "shop" })).toBe(2);
    expect(value("updates_total", { bot: "desk" })).toBe(1);
    expect(value("handler_duration_seconds_count")).toBe(3);
    expect(value("health", { bot: "shop" })).toBe(1);
    expect(value("process_start_time_seconds")).toBeGreaterThan(0);
  });

  test("goes on counting until the last subscription ends", async () => {
    const { registry, scrape, unsubscribe } = watch();
    const unsubscribeSecond = listen(prometheus({ registry }));
    const { handle } = plainBot("last");
    handle();
    unsubscribe();
    handle();
    unsubscribeSecond();
    handle();

    const { value } = await scrape();
    expect(value("updates_total", { bot: "last" })).toBe(2);
    expect(value("health")).toBeUndefined();
  });

  test("counts once when another subscriber starts an update between the two", async () => {
    const { registry, scrape } = watch();
    const { handle } = plainBot("nested");
    listen({ "update.stop": (event) => event.updateId === 1 && handle() });
    listen(prometheus({ registry }));
    handle();
    expect((await scrape()).value("updates_total")).toBe(2);
  });

  test("keeps subscriptions for different bots apart, and joins those that overlap", async () => {
    const { registry, scrape } = watch({}, "a");
    listen(prometheus({ registry }), { bot: "b" });
    const bots = ["a", "b", "c"].map((name) => plainBot(name));
    const counts = async (metric: string) => {
      const { value } = await scrape();
      return ["a", "b", "c"].map((bot) => value(metric, { bot }));
    };

    for (const { handle } of bots) handle();
    expect(await counts("updates_total")).toEqual([1, 1, undefined]);
    expect(await counts("info")).toEqual([1, 1, undefined]);

    listen(prometheus({ registry }));
    for (const { handle } of bots) handle();
    expect(await counts("updates_total")).toEqual([2, 2, 1]);
  });

  test("shares the metrics with a reloaded copy of the package, and shows that copy's bots", async () => {
    const { registry, scrape } = watch();
    const old = plainBot("reloaded");
    old.handle();
    old.publisher.run.stop();

    vi.resetModules();
    const [core, copy] = [await import("gramscope"), await import("gramscope/prometheus")];
    expect(copy.prometheus).not.toBe(prometheus);
    onTestFinished(core.subscribe(copy.prometheus({ registry })));
    plainBot("reloaded", core.createPublisher).handle();

    const { value } = await scrape();
    expect(value("updates_total", { bot: "reloaded" })).toBe(2);
    expect(value("health", { bot: "reloaded", state: "ready" })).toBe(1);
    expect(value("health", { bot: "reloaded", state: "stopped" })).toBe(0);
  });

  test("survives an OpenMetrics scrape, which renames counters", async () => {
    const { registry, scrape } = watch({ exemplars: true });
    await scrape();
    listen(prometheus({ registry, exemplars: true }));
    plainBot("renamed").handle();
    expect((await scrape()).value("updates_total")).toBe(1);
  });

  test("warns that other buckets are not applied", async () => {
    const { registry } = watch();
    const warned = once(process, "warning");
    prometheus({ registry, buckets: [1] });
    expect((await warned)[0].message).toMatch(/other buckets or exemplars/);
  });

  test("keeps each prefix apart", async () => {
    const { registry, scrape } = watch();
    listen(prometheus({ registry, prefix: "shop_" }));
    plainBot("prefixed").handle();
    const { value } = await scrape();
    expect([value("updates_total"), value("shop_updates_total")]).toEqual([1, 1]);
  });
});

describe("a registry that is emptied", () => {
  test("gets new metrics from the next set-up, which earlier subscriptions feed too", async () => {
    const { registry, scrape } = watch({}, "a");
    const [a, b] = [plainBot("a"), plainBot("b")];
    a.handle();
    registry.clear();
    listen(prometheus({ registry }), { bot: "b" });
    a.handle();
    b.handle();

    const { value } = await scrape();
    expect([value("updates_total", { bot: "a" }), value("updates_total", { bot: "b" })]).toEqual([1, 1]);
  });

  test("gets them from a subscriber that was made before", async () => {
    const registry = new Registry();
    const subscriber = prometheus({ registry });
    registry.clear();
    listen(subscriber);
    plainBot("early").handle();
    expect(parse(await registry.metrics()).value("updates_total")).toBe(1);
  });

  test("counts from 0 after resetMetrics()", async () => {
    const { registry, scrape } = watch();
    const { handle } = plainBot("reset");
    handle();
    registry.resetMetrics();
    handle();
    const { value } = await scrape();
    expect([value("updates_total"), value("handler_duration_seconds_count")]).toEqual([1, 1]);
  });
});

describe("a set-up that cannot work", () => {
  test("names a metric that is in the way, and registers nothing", () => {
    const registry = new Registry();
    new Gauge({ name: "telegram_bot_updates_total", help: "Mine.", registers: [registry] });
    expect(() => prometheus({ registry })).toThrow(
      /already has a metric called telegram_bot_updates_total.*"prefix"/,
    );
    expect(registry.getMetricsAsArray()).toHaveLength(1);
  });

  test("does not let exemplars rename the user's counter", () => {
    const registry = new Registry();
    new Counter({ name: "orders", help: "Mine.", registers: [registry] });
    expect(() => prometheus({ registry, exemplars: true })).toThrow(/add _total to the counter "orders"/);
    expect(registry.contentType).toBe(Registry.PROMETHEUS_CONTENT_TYPE);
  });
});
