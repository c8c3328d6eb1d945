import { readdirSync } from "node:fs";
import { setTimeout as afterTimers, setImmediate as nextTurn } from "node:timers/promises";
import { inspect } from "node:util";
import { type InstrumentOptions, instrument } from "gramscope";
import { describe, expect, onTestFinished } from "vitest";
import { serve } from "../support/receiver.js";
import { fakeTelegram, recorded } from "../support/telegram.js";
import type { Driver } from "./driver.js";

const modules = await Promise.all(
  readdirSync(new URL("drivers", import.meta.url)).map((file) => import(`./drivers/${file.slice(0, -3)}.ts`)),
);
export const drivers: Driver[] = modules.flatMap((module) => module.drivers ?? module.driver);

/** Defines a suite for each driver, or for each that can do what `needs` names. */
export function eachDriver(suite: (driver: Driver) => void, needs?: keyof Driver["can"]) {
  for (const driver of drivers.filter(({ can }) => needs === undefined || can[needs])) {
    describe(driver.title, { timeout: 60_000 }, () => suite(driver));
  }
}

/** Collects unhandled rejections, in place of vitest, until the test ends. Any that are not taken fail it. */
export function unhandledRejections() {
  const runners = process.listeners("unhandledRejection");
  const reasons: unknown[] = [];
  const collect = (reason: unknown) => void reasons.push(reason);
  process.removeAllListeners("unhandledRejection").on("unhandledRejection", collect);
  const take = async () => {
    await nextTurn();
    // Bluebird reports from a timer of 1 ms, and timers of one length fire in the order they were set.
    await afterTimers(1);
    return reasons.splice(0);
  };
  onTestFinished(async () => {
    const left = await take();
    process.off("unhandledRejection", collect);
    for (const listener of runners) process.on("unhandledRejection", listener);
    expect(left).toEqual([]);
  });
  return take;
}

/**
 * A bot on a fake Telegram of its own, instrumented unless `options` is "later". When the test ends,
 * the bot is stopped and its books must balance.
 */
export async function setUp(driver: Driver, options: InstrumentOptions | "later" = {}) {
  const takeUnhandled = unhandledRejections();
  const telegram = await fakeTelegram();
  const events = recorded(telegram);
  const bot = driver.create(telegram);
  if (options !== "later") instrument(bot.native, options);
  const caught: unknown[] = [];
  bot.onError?.((error) => void caught.push(error));
  let polled = false;

  onTestFinished(async () => {
    if (polled && events.of("bot.shutdown").length === 0) await bot.stop();
    await telegram.close();
    await expectBalancedBooks(driver, telegram, events);
  });

  const startPolling = () => {
    polled = true;
    return Promise.allSettled([bot.poll()]).then(([settled]) => settled);
  };

  return {
    telegram,
    events,
    bot,
    /** What the framework's error handler was given. */
    caught,
    takeUnhandled,
    /** Resolves to how the framework's own promise settled. */
    startPolling,
    /** Resolves once the first poll has arrived, to its body. */
    poll() {
      startPolling();
      return telegram.waitForCall("getUpdates");
    },
    async listen() {
      telegram.setWebhook((await serve(await bot.webhook())).url);
    },
  };
}

async function expectBalancedBooks(driver: Driver, telegram, events) {
  const phase = (pattern: RegExp) => events.all.filter(({ name }) => pattern.test(name));
  const starts = phase(/\.start$/);
  // A poll that no stop can abort ends only now, with its connection.
  const ended = new Set(phase(/^request\.(?:stop|exception)/).map(({ id }) => id));
  for (const { id } of events.of("request.start").filter(({ id }) => !ended.has(id))) {
    const ends = ["request.stop", "request.exception"];
    await Promise.any(ends.map((name) => events.waitFor(name, { id }, { timeout: 10_000 })));
  }
  const ends = phase(/\.(?:stop|exception)$/);
  const labels = (spans) => spans.map(({ id, span }) => `${span} ${id}`).sort();
  expect(labels(ends)).toEqual(labels(starts));
  expect(ends.filter(({ duration, selfDuration = 0 }) => !(duration >= 0 && selfDuration >= 0))).toEqual([]);

  // The last poll may be cut short before it arrives; the polling tests count those.
  const methods = (calls) =>
    calls.filter(({ method }) => method !== "getUpdates").map(({ method }) => method.toLowerCase());
  expect(methods(events.of("request.start")).sort()).toEqual(methods(telegram.calls).sort());

  expect(events.of("subscriber.error").filter(({ subscriber }) => subscriber !== "broken")).toEqual([]);
  expect(events.all.filter(({ framework, time }) => framework !== driver.framework || !(time > 0))).toEqual(
    [],
  );
  const printed = inspect(events.all, { depth: 10, maxArrayLength: null }) + JSON.stringify(events.all);
  expect(printed).not.toContain(telegram.token.split(":")[1]);
  expect(printed).not.toContain(PRIVATE_WORDS);
}

/** For the text of messages. No printed event may hold it. */
export const PRIVATE_WORDS = "private words";

/** The ends of requests other than those by which a framework starts and polls. */
export const sends = (events) =>
  events.all.filter(
    ({ name, method }) => /^request\.(?:stop|exception)/.test(name) && method === "sendMessage",
  );

/** The events that are counted, logged and reported as failures. */
export const culprits = (events) => events.all.filter(({ culprit }) => culprit);
