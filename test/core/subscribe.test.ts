import { AsyncLocalStorage } from "node:async_hooks";
import { tracingChannel } from "node:diagnostics_channel";
import { inspect } from "node:util";
import { channels, createPublisher, subscribe } from "gramscope";
import { describe, expect, onTestFinished, test } from "vitest";
import { changes, gate } from "../support/changes.js";
import { startModule } from "../support/child.js";
import { anUpdate, heardPublisher, SECRET, subscribed, TOKEN } from "./support.js";

const handle = (publisher, work = () => "done") =>
  publisher.update(anUpdate(), (scope) => scope.handler("echo", work));

describe("subscribe", () => {
  test("hears only the named bot, and nothing after unsubscribing", () => {
    const [one, other] = [heardPublisher(), heardPublisher()];
    const bots = [];
    const unsubscribe = subscribe({ "update.stop": (event) => bots.push(event.bot) }, { bot: one.name });
    handle(one.publisher);
    handle(other.publisher);
    unsubscribe();
    unsubscribe();
    handle(one.publisher);
    expect(bots).toEqual([one.name]);
  });

  test("leaves no listener behind", () => {
    subscribe([{ "update.start"() {}, "update.stop"() {}, "request.wrap"() {}, health() {} }])();
    expect(Object.values(channels).filter((channel) => channel.hasSubscribers)).toEqual([]);
  });

  test("gives a subscriber that joins mid-update no end without a start", async () => {
    const { publisher } = heardPublisher();
    const held = gate();
    const running = handle(publisher, () => held.opened);
    const heard = [];
    subscribed({ "update.start": () => heard.push("start"), "update.stop": () => heard.push("stop") });
    held.open();
    await running;
    handle(publisher);
    expect(heard).toEqual(["start", "stop"]);
  });

  test("takes a class instance, and calls its methods on it", () => {
    class Counter {
      #count = 0;
      "update.stop"() {
        this.#count++;
      }
      get count() {
        return this.#count;
      }
    }
    const counter = new Counter();
    subscribed(counter);
    handle(heardPublisher().publisher);
    expect(counter.count).toBe(1);
  });

  test.each([
    [() => ({}), /Call it to make the subscriber/],
    [null, /not null/],
    [Promise.resolve({}), /not a promise/],
    [{ "update.end"() {} }, /unknown event "update.end".*update\.stop/],
    [{ "update.stop": 1 }, /"update.stop" must be a function/],
  ])("refuses %o", (subscriber, message) => {
    expect(() => subscribe(subscriber)).toThrow(message);
  });

  test("refuses an unknown option, and turns nothing on when one of a list cannot attach", () => {
    expect(() => subscribe({}, { name: "x" })).toThrow(/unknown option "name". The options are: bot/);
    const broken = {
      attach() {
        throw new Error("no back end");
      },
    };
    expect(() => subscribe([{ health() {} }, broken])).toThrow("no back end");
    expect(channels.health.hasSubscribers).toBe(false);
  });
});

describe("a broken subscriber", () => {
  const fail = () => {
    throw new Error(`broken ${TOKEN}`);
  };

  test.each([
    ["throws at a start", { "handler.start": fail }],
    ["throws at an end", { "handler.stop": fail }],
    ["rejects", { "handler.stop": async () => fail() }],
    ["throws before the work", { "handler.wrap": fail }],
    ["throws after the work", { "handler.wrap": (_, work) => fail(work()) }],
    ["never runs the work", { "handler.wrap"() {} }],
    ["runs the work too late", { "handler.wrap": (_, work) => Promise.resolve().then(work) }],
  ])("that %s reaches neither the bot nor the others, and is announced", async (_, methods) => {
    const { notify, until } = changes();
    subscribed({ name: "broken", ...methods });
    const { publisher, of, heard } = heardPublisher();
    subscribed({ warning: notify });
    let runs = 0;

    expect([handle(publisher, () => ++runs), handle(publisher, () => ++runs)]).toEqual([1, 2]);

    await until(() => of("warning").length);
    expect(runs).toBe(2);
    expect(of("handler.stop")).toHaveLength(2);
    expect(of("subscriber.error")).toMatchObject([{ subscriber: "broken" }, { subscriber: "broken" }]);
    expect(of("warning")).toMatchObject([{ code: "subscriber_failed" }]);
    expect(JSON.stringify(heard)).not.toContain(SECRET);
  });

  test("that hangs or runs the work twice delays and repeats nothing", () => {
    subscribed({
      "update.start": () => new Promise(() => {}),
      "handler.wrap": (_, work) => [work(), work()],
    });
    let runs = 0;
    expect(handle(heardPublisher().publisher, () => ++runs)).toBe(1);
  });

  test.each([
    ["throws", 'throw new Error("broken")', /GramscopeWarning: The subscriber "mine" failed on/],
    ["freezes its events", "Object.freeze(event)", /GramscopeWarning/],
  ])("that %s is announced on stderr when nobody logs, and the process lives", async (_, body, warning) => {
    const { code, stdout, stderr } = await startModule(`
      import { createPublisher, subscribe } from "gramscope";
      const spoil = (event) => { ${body} };
      const spans = ["bot.init", "updates.init", "update", "handler", "middleware", "request", "polling"];
      subscribe({ name: "mine", ...Object.fromEntries(spans.map((span) => [span + ".start", spoil])) });
      const publisher = createPublisher({ token: "1:a" });
      const run = publisher.start("polling");
      await run.poll({}, async () => ({ ok: true, result: [{}] }));
      await run.poll({}, async () => ({ ok: true, result: [] }));
      const send = () => publisher.request({ method: "sendMessage" }, async () => "sent");
      console.log(await publisher.update({}, (scope) =>
        scope.middleware("m", () => scope.handler("h", send), (next) => next())));
      run.stop();`).exited;
    expect({ code, stdout }).toEqual({ code: 0, stdout: "sent\n" });
    expect(stderr).toMatch(warning);
  });
});

describe("wrapping", () => {
  test("keeps each subscriber's context round the work, across awaits, and out of the caller", async () => {
    const stores = [new AsyncLocalStorage(), new AsyncLocalStorage()];
    const read = () => stores.map((store) => store.getStore());
    subscribed([
      { "update.wrap": (event, work) => stores[0].run(event.updateId, work) },
      { "handler.wrap": (event, work) => stores[1].run(event.handler, work) },
    ]);
    const inside = await handle(heardPublisher().publisher, () => Promise.resolve().then(read));
    expect({ inside, outside: read() }).toEqual({ inside: [1, "echo"], outside: [undefined, undefined] });
  });
});

describe("the raw channels", () => {
  test.each([
    ["returns", () => 1, ["start", "end", "asyncStart", "asyncEnd"]],
    ["rejects", () => Promise.reject(new Error()), ["start", "end", "error", "asyncStart", "asyncEnd"]],
    ["throws", () => JSON.parse("{"), ["start", "end", "error", "asyncStart", "asyncEnd"]],
  ])("follow Node's contract when the work %s", async (_, work, expected) => {
    const phases = [];
    const listeners = Object.fromEntries(
      ["start", "end", "error", "asyncStart", "asyncEnd"].map((phase) => [phase, () => phases.push(phase)]),
    );
    const channel = tracingChannel("gramscope.handler");
    channel.subscribe(listeners);
    onTestFinished(() => channel.unsubscribe(listeners));
    await (async () => handle(createPublisher({ token: TOKEN }), work))().catch(() => {});
    expect(phases).toEqual(expected);
  });

  test("bind a store", async () => {
    const store = new AsyncLocalStorage();
    const { start } = tracingChannel("gramscope.update");
    start.bindStore(store, (event) => event.updateId);
    onTestFinished(() => start.unbindStore(store));
    const read = () => Promise.resolve().then(() => store.getStore());
    expect(await handle(createPublisher({ token: TOKEN }), read)).toBe(1);
  });
});

test("a subscriber can replace a hidden field for those after it, and the call does not change", () => {
  const heard = [];
  subscribed({ "request.start": (event) => void Object.assign(event, { payload: "withheld" }) });
  subscribed({ "request.stop": (event) => heard.push(event.payload) });
  const call = { method: "sendMessage", payload: { text: "private words" } };
  createPublisher({ token: TOKEN }).request(call, () => ({ ok: true }));
  expect([heard, call.payload]).toEqual([["withheld"], { text: "private words" }]);
});

test("live objects can be read from an event, but are never printed", () => {
  const events = [];
  const keep = (event) => events.push(event);
  subscribed({ "update.exception": keep, "handler.exception": keep, "request.stop": keep });
  const publisher = createPublisher({ token: TOKEN });
  const [update, context, payload] = [anUpdate(), { token: TOKEN }, { text: "private words" }];
  const error = Object.assign(new Error(`at ${TOKEN}`), { context });
  const work = () => {
    publisher.request({ method: "sendMessage", payload }, () => ({ ok: true, result: payload }));
    throw error;
  };
  expect(() => publisher.update(update, (scope) => scope.handler("h", work), { context })).toThrow(error);

  const [request, handler, whole] = events;
  expect([request.payload, request.result]).toEqual([payload, payload]);
  expect([handler.context, whole.update]).toEqual([context, update]);
  expect(whole.error).toBe(error);
  const copies = events.map((event) => ({ ...event }));
  for (const printed of [JSON.stringify(events), inspect(events, { depth: 9 }), inspect(copies)]) {
    expect(printed).toContain("sendMessage");
    expect(printed).not.toMatch(new RegExp(`${SECRET}|private words`));
  }
});
