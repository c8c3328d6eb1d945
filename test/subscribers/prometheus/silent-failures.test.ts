import { setTimeout as sleep } from "node:timers/promises";
import { captureError, channels, warn } from "gramscope";
import { prometheus } from "gramscope/prometheus";
import { updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { version } from "../../../package.json" with { type: "json" };
import { publish, UNKNOWN_BOT } from "../../../src/core/events/publish.js";
import { meteredBot } from "./grammy.js";
import { listen, plainBot, watch } from "./scrape.js";

const identity = (bot: string) => ({ bot, framework: "custom", botId: "1" });

test("a filter is not charged with the command behind it", async () => {
  const { bot, telegram, events, poll, scrape } = await meteredBot();
  bot.on("message", (_, next) => next());
  bot.command("slow", () => sleep(20));
  await poll();
  await telegram.pushUpdate(updates.command("slow"));

  const [command, filter] = events.of("handler.stop");
  expect((await scrape()).raised("handler_duration_seconds_sum")).toEqual({
    "handler=command:slow": command.selfDuration / 1000,
    "handler=on:message": filter.selfDuration / 1000,
  });
  expect(filter.selfDuration).toBeLessThanOrEqual(filter.duration - command.duration);
});

test("an answer that is not the Bot API's has its HTTP status as code", async () => {
  const { scrape } = watch({}, "proxied");
  const failure = { ...identity("proxied"), id: Number.MAX_SAFE_INTEGER, method: "sendPhoto", duration: 1 };
  channels.request.asyncEnd.publish({ ...failure, ok: false, reason: "other", httpStatus: 413 });
  expect((await scrape()).raised("request_errors_total")).toEqual({
    "method=sendPhoto code=413 reason=other": 1,
  });
});

describe("an error that ends no span", () => {
  test("counts once for its handler, though the handler then throws it", async () => {
    const { scrape } = watch({}, "capturing");
    const { handle } = plainBot("capturing");
    handle("quiet", () => captureError(new RangeError("caught")));
    const rethrow = () => {
      const error = new TypeError("caught and thrown");
      captureError(error);
      throw error;
    };
    expect(() => handle("loud", rethrow)).toThrow(TypeError);

    const { raised } = await scrape();
    expect(raised("updates_total")).toEqual({ "type=message outcome=error": 2 });
    expect(raised("handler_exceptions_total")).toEqual({
      "handler=quiet error_type=RangeError": 1,
      "handler=loud error_type=TypeError": 1,
    });
  });

  test("counts as a crash only if nothing has counted it", async () => {
    const { scrape } = watch({}, "crashing");
    const crash = (fields) => publish("crash", identity("crashing"), fields, { error: new TypeError() });
    crash({ culprit: true, handler: "echo" });
    crash({ culprit: false, handler: "echo" });
    crash({ culprit: true });

    const { raised, value } = await scrape();
    expect(raised("handler_exceptions_total")).toEqual({
      "handler=echo error_type=TypeError": 1,
      "handler=none error_type=TypeError": 1,
    });
    expect(value("handler_duration_seconds_count")).toBeUndefined();
  });

  test("of no known bot opens one series, and counts once though every subscription hears it", async () => {
    const { registry, scrape } = watch({}, "one");
    listen(prometheus({ registry }), { bot: "two" });
    publish("error.captured", UNKNOWN_BOT, { culprit: true }, { error: new Error() });
    expect((await scrape()).samples).toMatchObject([
      {
        name: "handler_exceptions_total",
        labels: { bot: "unknown", handler: "none", error_type: "Error" },
        value: 1,
      },
    ]);
  });
});

test("a warning that only informs is counted apart from a problem of the same code", async () => {
  const { scrape } = watch({}, "noted");
  for (const level of ["info", "info", undefined])
    warn(identity("noted"), "handler_shadowed", "Look.", { level });
  const { value } = await scrape();
  expect(
    ["info", "warn"].map((level) => value("warnings_total", { code: "handler_shadowed", level })),
  ).toEqual([2, 1]);
});

test("warnings are counted by code, up to 500 codes", async () => {
  const { scrape } = watch({}, "warned");
  for (let i = 0; i < 600; i++) warn(identity("warned"), i < 2 ? "webhook_lost" : `code_${i}`, "Mend it.");
  const { all, value } = await scrape();
  expect(value("warnings_total", { code: "webhook_lost" })).toBe(2);
  expect(all("warnings_total")).toHaveLength(501);
  // The last is the warning about the limit.
  expect(value("warnings_total")).toBe(601);
});

test("unanswered queries are counted by type and handler, from 0", async () => {
  const { bot, telegram, name, poll, scrape } = await meteredBot();
  bot.on("callback_query", () => {});
  await poll();
  await telegram.pushUpdate(updates.buttonPress("buy"));
  const pressed = { type: "callback_query", handler: "on:callback_query" } as const;
  expect((await scrape()).all("unanswered_queries_total")).toMatchObject([{ labels: pressed, value: 0 }]);

  publish("query.unanswered", identity(name), pressed);
  publish("query.unanswered", identity(name), { type: "pre_checkout_query" });
  expect((await scrape()).raised("unanswered_queries_total")).toEqual({
    "type=callback_query handler=on:callback_query": 1,
    "type=pre_checkout_query handler=none": 1,
  });
});

test("the wait of every polled update is timed, and the first reply of those that have one", async () => {
  const { bot, telegram, poll, scrape } = await meteredBot();
  bot.command("start", (ctx) => ctx.reply("Hello"));
  await poll();
  const answered = await telegram.pushUpdate(updates.command("start"));
  const ignored = await telegram.pushUpdate(updates.text("hi"));

  const { value } = await scrape();
  expect([value("first_reply_seconds_count"), value("update_wait_seconds_count")]).toEqual([1, 2]);
  expect(value("first_reply_seconds_sum")).toBe(answered.firstReply / 1000);
  expect(value("update_wait_seconds_sum")).toBeCloseTo((answered.waited + ignored.waited) / 1000, 9);
});

test("every cause of ill health has a series, and build_info has the package's version", async () => {
  const { all, raised } = await (await meteredBot()).scrape();
  expect(all("health_cause").map(({ labels }) => labels.cause)).toEqual(
    expect.arrayContaining(["event_loop", "refused"]),
  );
  expect(raised("build_info")).toEqual({ [`version=${version} framework=grammy`]: 1 });
});
