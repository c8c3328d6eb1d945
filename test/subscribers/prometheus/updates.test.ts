import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { named } from "gramscope";
import { prometheus } from "gramscope/prometheus";
import { updates } from "gramscope/testing";
import { collectDefaultMetrics } from "prom-client";
import { describe, expect, test } from "vitest";
import { gate } from "../../support/changes.js";
import { meteredBot } from "./grammy.js";
import { listen } from "./scrape.js";

const thrower = (error: unknown) => () => {
  throw error;
};

describe("updates", () => {
  test("are counted by type and outcome, and timed by type", async () => {
    const { bot, telegram, poll, scrape } = await meteredBot();
    bot.use(named("guard", (ctx, next) => ctx.from?.id !== 666 && next()));
    bot.command("start", (ctx) => ctx.reply("Hello"));
    bot.command("boom", thrower(new Error("boom")));
    bot.on("callback_query", () => {});
    await poll();
    const messages = [
      await telegram.pushUpdate(updates.command("start")),
      await telegram.pushUpdate(updates.command("start")),
      await telegram.pushUpdate(updates.command("start", { from: { id: 666 } })),
      await telegram.pushUpdate(updates.command("boom")),
      await telegram.pushUpdate(updates.text("nothing hears this")),
    ];
    await telegram.pushUpdate(updates.buttonPress("buy"));
    await telegram.pushUpdate({ kind_of_the_future: {} });

    const { raised, value } = await scrape();
    expect(raised("updates_total")).toEqual({
      "type=message outcome=handled": 2,
      "type=message outcome=halted": 1,
      "type=message outcome=error": 1,
      "type=message outcome=unhandled": 1,
      "type=callback_query outcome=handled": 1,
      "type=other outcome=unhandled": 1,
    });
    expect(raised("update_duration_seconds_count")).toEqual({
      "type=message": 5,
      "type=callback_query": 1,
      "type=other": 1,
    });
    expect(value("update_duration_seconds_sum", { type: "message" })).toBeCloseTo(
      messages.reduce((seconds, { duration }) => seconds + duration / 1000, 0),
      9,
    );
  });

  test("that arrive twice are handled twice, and the second is counted as a duplicate", async () => {
    const { bot, telegram, serveWebhook, scrape } = await meteredBot();
    bot.on("message", () => {});
    await serveWebhook();
    const update = { ...updates.text("again"), update_id: 7 };
    await telegram.pushUpdate(update);
    expect((await scrape()).value("duplicate_updates_total")).toBe(0);
    await telegram.pushUpdate(update);

    const { value } = await scrape();
    expect(value("duplicate_updates_total")).toBe(1);
    expect(value("updates_total", { outcome: "handled" })).toBe(2);
  });

  test("have a lag from their date, unless they have no date", async () => {
    const { telegram, poll, scrape } = await meteredBot();
    await poll();
    const date = Math.floor(Date.now() / 1000) - 420;
    await telegram.pushUpdate(updates.text("late", { date }));
    await telegram.pushUpdate(updates.buttonPress("buy"));

    const { value } = await scrape();
    expect(value("update_lag_seconds_count")).toBe(1);
    expect(value("update_lag_seconds_sum")).toBeGreaterThanOrEqual(420);
    expect(value("update_lag_seconds_sum")).toBeLessThanOrEqual(Date.now() / 1000 - date);
    expect(["300", "600"].map((le) => value("update_lag_seconds_bucket", { le }))).toEqual([0, 1]);
  });

  test("that never end show in the gauges, and stall the polling that waits for them", async () => {
    const { bot, telegram, events, scrape } = await meteredBot({ stallAfter: 50 });
    const stuck = gate();
    bot.command("hang", () => stuck.opened);
    await telegram.pushUpdate(updates.command("hang"), { wait: false });
    telegram.beforeClose(() => bot.stop());
    bot.start({ timeout: 1 });
    await events.waitFor("health", { state: "stalled", cause: "handler" });

    const [{ startedAt }] = events.of("update.start");
    const ageBefore = (performance.now() - startedAt) / 1000;
    const during = await scrape();
    expect(during.raised("health")).toEqual({ "state=stalled": 1 });
    expect(during.raised("health_cause")).toEqual({ "cause=handler": 1 });
    expect(during.value("updates_in_flight")).toBe(1);
    expect(during.value("oldest_update_age_seconds")).toBeGreaterThanOrEqual(ageBefore);
    expect(during.value("oldest_update_age_seconds")).toBeLessThan((performance.now() - startedAt) / 1000);
    expect([during.value("updates_total"), during.value("update_lag_seconds_count")]).toEqual([0, 1]);

    // The stall's limit runs from the poll's answer, so the handler may not have hung for a second yet.
    const hanging = () => performance.now() - events.of("handler.start")[0].startedAt;
    await expect.poll(hanging).toBeGreaterThan(1000);
    const hungFor = hanging();
    stuck.open();
    await events.waitFor("update.stop");
    const after = await scrape();
    expect([after.value("updates_in_flight"), after.value("oldest_update_age_seconds")]).toEqual([0, 0]);
    expect(after.value("handler_duration_seconds_sum")).toBeGreaterThan(1);
    const [{ duration }] = events.of("handler.stop");
    expect(after.value("handler_duration_seconds_sum")).toBeCloseTo(duration / 1000, 9);
    expect(duration).toBeGreaterThanOrEqual(hungFor);
  });
});

describe("handlers and middleware", () => {
  test("an error counts once, where it escaped first, and failed runs are timed too", async () => {
    const { bot, telegram, poll, scrape } = await meteredBot();
    bot.use(named("outer", (_, next) => next()));
    bot.use(named("session", (ctx, next) => (ctx.hasText("no session") ? thrower(new Error())() : next())));
    bot.command("type", thrower(new TypeError("boom")));
    bot.command("string", thrower("boom"));
    await poll();
    for (const name of ["type", "type", "string"]) await telegram.pushUpdate(updates.command(name));
    await telegram.pushUpdate(updates.text("no session"));

    const { raised } = await scrape();
    expect(raised("handler_exceptions_total")).toEqual({
      "handler=command:type error_type=TypeError": 2,
      "handler=command:string error_type=string": 1,
    });
    expect(raised("middleware_exceptions_total")).toEqual({ "middleware=session": 1 });
    expect(raised("middleware_halts_total")).toEqual({});
    expect(raised("updates_total")).toEqual({ "type=message outcome=error": 4 });
    expect(raised("handler_duration_seconds_count")).toEqual({
      "handler=command:type": 2,
      "handler=command:string": 1,
    });
    expect(raised("middleware_duration_seconds_count")).toEqual({
      "middleware=outer": 4,
      "middleware=session": 4,
    });
  });

  test("a middleware is charged its own time, and only the one that halts counts a halt", async () => {
    const { bot, telegram, events, poll, scrape } = await meteredBot();
    bot.use(named("outer", (_, next) => next()));
    bot.command("slow", () => sleep(20));
    bot.use(named("wall", () => {}));
    await poll();
    await telegram.pushUpdate(updates.command("slow"));

    const { value } = await scrape();
    const [[outer], [handler]] = [events.of("middleware.stop"), events.of("handler.stop")];
    expect(value("handler_duration_seconds_sum")).toBe(handler.selfDuration / 1000);
    expect(value("middleware_duration_seconds_sum")).toBe(outer.selfDuration / 1000);
    expect(outer.selfDuration).toBeLessThanOrEqual(outer.duration - handler.duration);

    await telegram.pushUpdate(updates.text("hi"));
    expect((await scrape()).raised("middleware_halts_total")).toEqual({ "middleware=wall": 1 });
  });

  test("a name with quotes and backslashes is escaped", async () => {
    const { bot, telegram, poll, registry } = await meteredBot();
    bot.hears(/^"\d+"$/, () => {});
    await poll();
    await telegram.pushUpdate(updates.text('"1"'));
    expect(await registry.metrics()).toContain(String.raw`handler="hears:/^\"\\d+\"$/"} 1`);
  });
});

describe("the number of series", () => {
  test("stays what it was after the first hundred of 10,000 users", async () => {
    const { bot, scrape } = await meteredBot();
    bot.use(named("session", (_, next) => next()));
    bot.command("start", () => {});
    bot.hears(/^say (.+)/, (ctx) => thrower(new RangeError(ctx.match[1]))());
    bot.callbackQuery(/^buy/, () => {});
    await bot.init();
    const kinds = [
      (noise, options) => updates.command(`start ${noise}`, options),
      (noise, options) => updates.command(`c${noise}`, options),
      (noise, options) => updates.text(`say ${noise}`, options),
      (noise, options) => updates.buttonPress(`buy${noise}`, options),
      (noise, options) => updates.buttonPress(noise, options),
      (noise) => ({ [noise]: {} }),
    ];
    const seriesAfter = async (from: number, to: number) => {
      for (let id = from; id < to; id++) {
        const noise = createHash("md5").update(`${id}`).digest("hex").slice(0, 20);
        const update = kinds[id % kinds.length](noise, { from: { id: id + 1 } });
        await bot.handleUpdate({ ...update, update_id: id }).catch(() => {});
      }
      return (await scrape()).samples.map(({ name, labels }) => ({ name, labels }));
    };

    const early = await seriesAfter(0, 100);
    expect(await seriesAfter(100, 10_000)).toEqual(early);
    expect((await scrape()).value("updates_total")).toBe(10_000);
  });

  /** Method names are letters only. */
  const letters = (i: number) => `${i}`.replace(/\d/g, (digit) => "abcdefghij"[digit]);
  const only = (i: number) => (ctx) => ctx.update.update_id === i;

  // `taken` is how many values the label has before the first of these.
  test.each([
    {
      label: "handler",
      metric: "handler_duration_seconds_count",
      taken: 0,
      add: (bot, i) =>
        bot.filter(
          only(i),
          named(`step ${i}`, () => {}),
        ),
    },
    {
      label: "middleware",
      metric: "middleware_halts_total",
      taken: 0,
      add: (bot, i) =>
        bot.filter(only(i)).use(
          named(`step ${i}`, () => {}),
          () => {},
        ),
    },
    {
      label: "error_type",
      metric: "handler_exceptions_total",
      taken: 1,
      add: (bot, i) => bot.filter(only(i), named("throw", thrower({ name: `E${i}Error` }))),
    },
    {
      label: "method",
      metric: "requests_total",
      taken: 2,
      add: (bot, i) =>
        bot.filter(
          only(i),
          named("call", (ctx) => ctx.api.raw[`call${letters(i)}`]({})),
        ),
    },
  ])("stops at 500 values of $label, with one warning", async ({ label, metric, taken, add }) => {
    const { bot, events, scrape } = await meteredBot();
    const ids = Array.from({ length: 510 }, (_, i) => i);
    for (const i of ids) add(bot, i);
    await bot.init();
    for (const update_id of ids) await bot.handleUpdate({ ...updates.text("hi"), update_id }).catch(() => {});

    const { all, value } = await scrape();
    expect(all(metric)).toHaveLength(501);
    expect(value(metric, { [label]: "other" })).toBe(10 + taken);
    expect(events.of("warning")).toMatchObject([
      { code: "label_limit", message: expect.stringContaining(`"${label}" has reached 500 values`) },
    ]);
  });
});

test("two bots on one registry that is set up twice are each counted once", async () => {
  const shop = await meteredBot({ name: "shop" });
  const { registry } = shop;
  collectDefaultMetrics({ register: registry });
  listen(prometheus({ registry }));
  listen(prometheus({ registry }));
  const desk = await meteredBot({ name: "desk" });
  for (const [{ bot, telegram, poll }, times] of [
    [shop, 2],
    [desk, 1],
  ] as const) {
    bot.command("start", (ctx) => ctx.reply("Hello"));
    await poll();
    for (let i = 0; i < times; i++) await telegram.pushUpdate(updates.command("start"));
  }

  const { value } = await shop.scrape();
  const byBot = (name: string, labels = {}) => ["shop", "desk"].map((bot) => value(name, { bot, ...labels }));
  expect(byBot("updates_total")).toEqual([2, 1]);
  expect(byBot("handler_duration_seconds_count")).toEqual([2, 1]);
  expect(byBot("requests_total", { method: "sendMessage" })).toEqual([2, 1]);
  expect(byBot("init_duration_seconds_count")).toEqual([1, 1]);
  expect(byBot("health")).toEqual([1, 1]);
});
