import { PassThrough } from "node:stream";
import { bots, instrument, subscribe } from "gramscope";
import { reportErrors } from "gramscope/errors";
import { logs, waterfall } from "gramscope/logs";
import { opentelemetry } from "gramscope/opentelemetry";
import { prometheus } from "gramscope/prometheus";
import { updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { Inventory } from "../../src/adapters/shared/inventory.js";
import { Roster } from "../../src/adapters/shared/roster.js";
import { ActiveRun } from "../../src/core/bot/lifecycle.js";
import { BotPublisher } from "../../src/core/publisher.js";
import { limits } from "../../src/util/limits.js";
import { shared } from "../../src/util/shared.js";
import { registerSdk } from "../subscribers/opentelemetry/support.js";
import { fakeTelegram, recorded } from "../support/telegram.js";
import { loadFramework } from "./driver.js";
import { drivers, eachDriver, unhandledRejections } from "./harness.js";

// A fault is announced once in a process.
beforeEach(() => shared("adapterFaults", () => new Set()).clear());

const fail = () => {
  throw new Error("injected");
};

function inject(target, method) {
  const spy = vi.spyOn(target, method).mockImplementation(fail);
  onTestFinished(() => spy.mockRestore());
}

/** Has a bot answer two commands, and tells what Telegram got and what gramscope warned of. */
async function visit(driver, { before = (_bot) => {}, observe = (bot) => instrument(bot.native) } = {}) {
  unhandledRejections();
  const telegram = await fakeTelegram();
  const events = recorded(telegram);
  const warnings = [];
  onTestFinished(subscribe({ warning: ({ code }) => void warnings.push(code) }));
  const bot = driver.create(telegram);
  before(bot);
  observe(bot);
  const replies = [];
  bot.use?.((_, next) => next());
  bot.command("start", (context) => replies[replies.push(bot.reply(context, "hello")) - 1]);
  await bot.handle(updates.command("start"));
  await bot.handle(updates.command("start"));
  await Promise.all(replies);
  return { sent: telegram.callsTo("sendMessage").length, warnings, events, telegram };
}

const UNHARMED = { sent: 2, warnings: ["adapter_failed"] };

/** Each framework's client, as the bot holds it. */
const clientOf = ({ native }) =>
  native.telegram ?? native.hooks?.onApiCall ?? native.http ?? native.api?.transport ?? native.api?.config;

eachDriver((driver) => {
  test.each([
    ["instrument()", BotPublisher.prototype, "configure"],
    ["a registration", Roster.prototype, "add"],
    ["the start of an update", BotPublisher.prototype, "runUpdate"],
    ["reading the chain", Inventory.prototype, "serve"],
    ["a step", Inventory.prototype, "nameOf"],
    ["a request", BotPublisher.prototype, "request"],
    ["start-up", ActiveRun.prototype, "open"],
  ])("a fault in %s costs one warning", async (_, target, method) => {
    inject(target, method);
    expect(await visit(driver)).toMatchObject(UNHARMED);
  });

  test("a fault after a request has gone out neither repeats it nor loses its answer", async () => {
    const spy = vi.spyOn(BotPublisher.prototype, "request").mockImplementation((_, send) => fail(send()));
    onTestFinished(() => spy.mockRestore());
    expect(await visit(driver)).toMatchObject(UNHARMED);
  });

  test("a bot that takes no new properties runs unobserved, and is not listed as starting", async () => {
    const refusing = (native) => new Proxy(native, { defineProperty: () => false });
    const { telegram, ...result } = await visit(driver, {
      observe: ({ native }) => instrument(refusing(native)),
    });
    expect(result).toMatchObject(UNHARMED);
    expect(bots().map(({ botId }) => botId)).not.toContain(telegram.botId);
  });

  test("instrument() returns a frozen bot", async () => {
    const { native } = driver.create(await fakeTelegram());
    const warnings = [];
    onTestFinished(subscribe({ warning: ({ code }) => void warnings.push(code) }));
    expect(instrument(instrument(Object.freeze(native)))).toBe(native);
    expect(warnings).toEqual(["adapter_failed"]);
  });

  test("a bot behind a proxy has its updates observed", async () => {
    const { events, ...result } = await visit(driver, {
      observe: ({ native }) => instrument(new Proxy(native, {})),
    });
    expect(result).toMatchObject({ sent: 2, warnings: [] });
    expect(events.of("update.start")).toHaveLength(2);
  });

  test("a frozen client costs one warning, and leaves no patch half made", async () => {
    // In node-telegram-bot-api 0.6x, the bot is its own client.
    const before = (bot) =>
      clientOf(bot)
        ? Object.freeze(clientOf(bot))
        : Object.defineProperty(bot.native, "_request", { value: bot.native._request });
    const { events, telegram, ...result } = await visit(driver, { before });
    expect(bots().map(({ botId }) => botId)).not.toContain(telegram.botId);
    expect(result).toMatchObject(UNHARMED);
    expect(events.of("update.start")).toEqual([]);
  });

  test("a handler that throws at every look is still called", async () => {
    const telegram = await fakeTelegram();
    const bot = driver.create(telegram);
    instrument(bot.native);
    onTestFinished(subscribe({ warning() {} }));
    const handler = vi.fn();
    // The frameworks themselves look for nothing but these.
    const get = (target, key) => (["apply", "call", "listener", "then"].includes(key) ? target[key] : fail());
    bot.command("start", new Proxy((...args) => handler(...args), { get }));
    await bot.handle(updates.command("start"));
    expect(handler).toHaveBeenCalledOnce();
  });

  test("a later major that has lost a method never throws", async () => {
    const telegram = await fakeTelegram();
    onTestFinished(subscribe({ warning() {} }));
    const keysOf = (object) =>
      object === Object.prototype
        ? []
        : [...Object.getOwnPropertyNames(object), ...keysOf(Object.getPrototypeOf(object))];
    const entrances = ["handleUpdate", "processUpdate", "updates"];
    const keys = keysOf(driver.create(telegram).native).filter((key) => !entrances.includes(key));
    expect(keys.length).toBeGreaterThan(10);
    for (const key of keys) {
      const native = Object.defineProperty(driver.create(telegram).native, key, { value: undefined });
      expect(instrument(native), key).toBe(native);
    }
  });
});

eachDriver((driver) => {
  test.each([
    ["frozen", (context) => Object.freeze(context)],
    [
      "without its client",
      (context) => Object.defineProperties(context, { api: { get: fail }, telegram: { get: fail } }),
    ],
  ])("a context that is %s still reaches the steps behind", async (_, spoil) => {
    const telegram = await fakeTelegram();
    const events = recorded(telegram);
    const bot = driver.create(telegram);
    instrument(bot.native);
    const reached = vi.fn();
    bot.use((context, next) => spoil(context) && next());
    bot.use(() => reached());
    await bot.handle(updates.text("hi"));
    expect(reached).toHaveBeenCalledOnce();
    expect(events.of("update.stop")).toMatchObject([{ outcome: "halted" }]);
  });

  test("600 middleware that call next before any await run, with every subscriber on", async () => {
    const telegram = await fakeTelegram();
    const events = recorded(telegram);
    const nowhere = new PassThrough().resume();
    registerSdk();
    onTestFinished(
      subscribe([
        logs({ level: "debug", stream: nowhere }),
        waterfall({ stream: nowhere }),
        prometheus({ registry: new Registry() }),
        opentelemetry(),
        reportErrors(() => {}),
      ]),
    );
    const bot = driver.create(telegram);
    instrument(bot.native);
    let calls = 0;
    for (let count = 0; count < 600; count++) bot.use((_, next) => ++calls && next());
    bot.command("start", (context) => bot.reply(context, "hello"));
    await bot.handle(updates.command("start"));

    expect(calls).toBe(600);
    expect(telegram.callsTo("sendMessage")).toHaveLength(1);
    expect(events.of("update.stop")).toMatchObject([{ outcome: "handled", handler: "command:start" }]);
    expect(events.of("middleware.stop").length).toBeGreaterThanOrEqual(limits.nestedMiddleware);
  });
}, "middleware");

eachDriver((driver) => {
  test("a fault as the bot asks who it is costs one warning", async () => {
    inject(BotPublisher.prototype, "init");
    expect(await visit(driver)).toMatchObject(UNHARMED);
  });
}, "username");

test.each([
  ["grammY", "grammy", "use"],
  ["Telegraf", "telegraf", "use"],
  ["GramIO", "gramio", "extend"],
])("a composer of %s that takes no new properties still runs its handlers", async (title, name, install) => {
  const composer = Object.preventExtensions(new (loadFramework(name).Composer)());
  const handler = vi.fn((_, next) => next());
  const observe = ({ native }) => {
    instrument(native);
    instrument(composer).use(handler);
    native[install](composer);
  };
  const driver = drivers.find((one) => one.title === title);
  const { sent, warnings } = await visit(driver, { observe });
  expect(sent).toBe(2);
  expect(warnings).toEqual(["adapter_failed"]);
  expect(handler).toHaveBeenCalledTimes(2);
});
