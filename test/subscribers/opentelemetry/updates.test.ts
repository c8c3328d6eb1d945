import { context, createContextKey, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { AlwaysOffSampler } from "@opentelemetry/sdk-trace";
import { captureError, flush, named } from "gramscope";
import { opentelemetry } from "gramscope/opentelemetry";
import { telegramError } from "gramscope/testing";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { gate } from "../../support/changes.js";
import {
  botOnFake,
  command,
  contentOf,
  idOf,
  listen,
  memoryProvider,
  millis,
  registerSdk,
  secretOf,
  tracedBot,
  traceOf,
} from "./support.js";

const UPDATE = "telegram.update message";
const HANDLER = "telegram.handler command:start";
const REQUEST = "telegram.request sendMessage";

function shop(bot) {
  for (const name of ["session", "auth"]) bot.use(named(name, (_ctx, next) => next()));
  bot.command("start", (ctx) => ctx.reply("a private reply"));
  return bot;
}

describe("an update's trace", () => {
  it("leads from each step to its code", async () => {
    const { bot, one } = await tracedBot();
    bot.use(function audit(_ctx, next) {
      return next();
    });
    await shop(bot).handleUpdate(command(1));

    const place = {
      "code.file.path": "test/subscribers/opentelemetry/updates.test.ts",
      "code.line.number": expect.any(Number),
    };
    expect(one("telegram.middleware audit").attributes).toMatchObject({
      ...place,
      "code.function.name": "audit",
    });
    expect(one(HANDLER).attributes).toMatchObject(place);
  });

  it("has middleware and handler as siblings in order, and the request under the handler", async () => {
    const { bot, one, tree, spans, started } = await tracedBot();
    await shop(bot).handleUpdate(command(1));

    expect(tree(one(UPDATE))).toEqual([
      UPDATE,
      "  telegram.middleware session",
      "  telegram.middleware auth",
      `  ${HANDLER}`,
      `    ${REQUEST}`,
    ]);
    expect([UPDATE, HANDLER, REQUEST].map((name) => one(name).kind)).toEqual([
      SpanKind.CONSUMER,
      SpanKind.INTERNAL,
      SpanKind.CLIENT,
    ]);
    expect(spans).toHaveLength(started.length);
    expect(spans.filter((span) => span.status.code !== SpanStatusCode.UNSET)).toEqual([]);
  });

  it("carries ids and no content", async () => {
    const { bot, one, spans } = await tracedBot();
    await shop(bot).handleUpdate(command(41));

    expect(one(UPDATE).attributes).toEqual({
      "telegram.bot.release": expect.any(String),
      "messaging.system.name": "telegram",
      "messaging.system": "telegram",
      "messaging.operation.name": "process",
      "messaging.operation.type": "process",
      "messaging.message.id": "41",
      "messaging.message.conversation_id": "7",
      "user.id": "107",
      "telegram.bot.name": "shop",
      "telegram.chat.type": "private",
      "telegram.handler.name": "command:start",
      "telegram.update.command": "start",
      "telegram.update.message_kind": "text",
      "telegram.update.first_reply": expect.any(Number),
      "telegram.update.lag": expect.any(Number),
      "telegram.update.outcome": "handled",
      "telegram.update.type": "message",
      "telegram.updates.method": "manual",
    });
    expect(one(REQUEST).attributes).toEqual({
      "telegram.chat.id": "7",
      "rpc.system.name": "telegram",
      "rpc.method": "sendMessage",
      "telegram.bot.name": "shop",
      "telegram.update.first_reply": expect.any(Number),
    });
    expect(contentOf(spans)).not.toMatch(/diary|private reply|Ada/);
  });

  it("names the middleware that halted it, and marks a duplicate", async () => {
    const { bot, all } = await tracedBot();
    bot.use(named("auth", () => {}));
    await bot.handleUpdate(command(1));
    await bot.handleUpdate(command(1));

    expect(all(UPDATE)[1].attributes).toMatchObject({
      "telegram.update.outcome": "halted",
      "telegram.update.halted_by": "auth",
      "telegram.update.duplicate": true,
    });
    expect(all("telegram.middleware auth")[0].attributes["telegram.middleware.halted"]).toBe(true);
  });

  it("is a child of the active span, and keeps its baggage", async () => {
    const { bot, one, tracer, parentOf } = await tracedBot();
    let plan;
    bot.command("start", () => {
      plan = propagation.getActiveBaggage()?.getEntry("plan")?.value;
    });
    const baggage = propagation.setBaggage(
      context.active(),
      propagation.createBaggage({ plan: { value: "pro" } }),
    );
    await tracer.startActiveSpan("job", {}, baggage, () => bot.handleUpdate(command(1)));

    expect(parentOf(one(UPDATE)).name).toBe("job");
    expect(plan).toBe("pro");
  });

  it("keeps the handler active across awaits and in work that outlives it", async () => {
    const { bot, one, tree, tracer, ended } = await tracedBot();
    const later = gate();
    bot.command("start", async (ctx) => {
      await ctx.reply("first");
      await tracer.startActiveSpan("query", (span) =>
        bot.api.sendMessage(7, "second").then(() => span.end()),
      );
      later.opened.then(() => setTimeout(() => tracer.startSpan("afterwards").end()));
    });
    await bot.handleUpdate(command(1));
    later.open();
    await ended("afterwards");

    expect(tree(one(HANDLER)).sort()).toEqual(
      [HANDLER, `  ${REQUEST}`, "  query", `    ${REQUEST}`, "  afterwards"].sort(),
    );
  });

  it("puts what a middleware does after next under that middleware", async () => {
    const { bot, one, parentOf } = await tracedBot();
    bot.use(named("receipt", (ctx, next) => next().then(() => ctx.reply("done"))));
    bot.command("start", () => {});
    await bot.handleUpdate(command(1));

    expect(parentOf(one(REQUEST)).name).toBe("telegram.middleware receipt");
  });

  it("keeps its durations when the wall clock jumps, and follows the clock afterwards", async () => {
    const { bot, all } = await tracedBot();
    const now = Date.now;
    const hours = 3 * 3_600_000;
    const clock = vi.spyOn(Date, "now");
    onTestFinished(() => clock.mockRestore());
    bot.command("start", () => void clock.mockImplementation(() => now() + hours));
    await bot.handleUpdate(command(1));
    await bot.handleUpdate(command(2));

    const [first, second] = all(UPDATE);
    expect(millis(first.duration)).toBeGreaterThan(0);
    expect(millis(first.duration)).toBeLessThan(hours / 2);
    expect(millis(second.startTime) - millis(first.startTime)).toBeGreaterThan(hours / 2);
  });

  it("names every span of a bot with a thousand middleware", async () => {
    const { bot, spans } = await tracedBot();
    const names = Array.from({ length: 1000 }, (_, index) => `step${index}`);
    // The await keeps the stack shallow.
    for (const name of names) bot.use(named(name, (_ctx, next) => Promise.resolve().then(next)));
    for (const id of [1, 2]) await bot.handleUpdate(command(id));

    const inOrderOfEnding = [...names.map((name) => `telegram.middleware ${name}`).reverse(), UPDATE];
    expect(spans.slice(-2002).map(({ name }) => name)).toEqual([...inOrderOfEnding, ...inOrderOfEnding]);
  });
});

describe("an error", () => {
  it("marks each span that it passes, and is recorded once, redacted, with its cause", async () => {
    const { bot, one, spans, telegram } = await tracedBot();
    const cause = new Error(`GET /bot${telegram.token}/getFile`);
    const error = Object.assign(new RangeError(`bad ${telegram.token}`, { cause }), { code: "E_RANGE" });
    bot.use(named("auth", (_ctx, next) => next()));
    bot.command("start", () => Promise.reject(error));
    await expect(bot.handleUpdate(command(1))).rejects.toHaveProperty("error", error);

    for (const name of [UPDATE, "telegram.middleware auth", HANDLER]) {
      expect(one(name).status).toEqual({
        code: SpanStatusCode.ERROR,
        message: expect.stringMatching(/^bad /),
      });
      expect(one(name).attributes["error.type"]).toBe("RangeError");
    }
    expect(spans.filter((span) => span.events.length > 0)).toEqual([one(HANDLER)]);
    expect(one(HANDLER).events[0].time).toEqual(one(HANDLER).endTime);
    expect(one(HANDLER).events.map((event) => event.attributes)).toEqual([
      {
        "exception.type": "RangeError",
        "exception.message": expect.stringContaining("[REDACTED]"),
        "exception.stacktrace": expect.stringMatching(/updates\.test\.ts.*Caused by: Error: GET/s),
      },
    ]);
    expect(contentOf(spans)).not.toContain(secretOf(telegram.token));
  });

  it("that a boundary handles marks the update too, and is recorded once", async () => {
    const { bot, one } = await tracedBot();
    bot.errorBoundary(() => {}).command("start", () => Promise.reject("no error object"));
    await bot.handleUpdate(command(1));

    expect(one(HANDLER).attributes["error.type"]).toBe("string");
    expect(one(UPDATE).status.code).toBe(SpanStatusCode.ERROR);
    expect([one(HANDLER).events.length, one(UPDATE).events.length]).toEqual([1, 0]);
  });

  it("that the bot captures is recorded on the span that it came from", async () => {
    const { bot, one } = await tracedBot();
    bot.command("start", () => captureError(new RangeError("no stock")));
    await bot.handleUpdate(command(1));

    expect(one(HANDLER).events).toMatchObject([{ attributes: { "exception.type": "RangeError" } }]);
    expect(one(UPDATE)).toMatchObject({ status: { code: SpanStatusCode.ERROR }, events: [] });
  });
});

it.each([true, false])("includeIds: %s decides on user and chat ids, a refusal's too", async (includeIds) => {
  const { bot, telegram, spans } = await tracedBot({ includeIds });
  const migrated = "Bad Request: group chat was upgraded to a supergroup chat";
  telegram.stub("sendMessage", telegramError(400, migrated, { migrate_to_chat_id: -1007654321 }));
  bot.command("start", (ctx) => ctx.reply("hi").catch(() => {}));
  await bot.handleUpdate(command(1, 1234567));

  const values = spans.flatMap(({ attributes }) => Object.values(attributes));
  const ids = ["1234567", "1234667", "-1007654321"];
  expect(ids.filter((id) => values.includes(id))).toEqual(includeIds ? ids : []);
});

it.each([
  [async () => {}, true],
  [() => Promise.reject(new Error("no collector")), false],
])("flush() has the provider export, and tells how that went: %#", async (forceFlush, expected) => {
  const processor = { onStart() {}, onEnd() {}, forceFlush: vi.fn(forceFlush) };
  await tracedBot({}, { before: [processor] });
  expect(await flush()).toBe(expected);
  expect(processor.forceFlush).toHaveBeenCalledOnce();
});

describe("options", () => {
  it.each([
    [{ traceMiddleware: false }, [UPDATE, `  ${HANDLER}`, `    ${REQUEST}`]],
    [{ traceMiddleware: false, traceRequests: false }, [UPDATE, `  ${HANDLER}`]],
    [
      { traceMiddleware: false, spanPrefix: "tg" },
      ["tg.update message", "  tg.handler command:start", "    tg.request sendMessage"],
    ],
  ])("%o shape the tree", async (options, expected) => {
    const { bot, one, tree } = await tracedBot(options);
    await shop(bot).handleUpdate(command(1));
    expect(tree(one(expected[0]))).toEqual(expected);
  });

  it("tracerProvider takes the place of the global one", async () => {
    const own = memoryProvider();
    const { bot, spans } = await tracedBot({ tracerProvider: own.provider });
    await shop(bot).handleUpdate(command(1));

    expect(own.tree(own.one(UPDATE))).toHaveLength(5);
    expect(spans).toEqual([]);
  });

  it("tracerProvider without a context manager still makes the tree, and warns once", async () => {
    const { provider, one, parentOf } = memoryProvider();
    const codes = [];
    listen([opentelemetry({ tracerProvider: provider }), { warning: (event) => codes.push(event.code) }]);
    const { bot } = await botOnFake();
    await shop(bot).init();
    await bot.handleUpdate(command(1));

    expect(parentOf(one(REQUEST))).toBe(one(HANDLER));
    expect(codes).toEqual(["no_context_manager"]);
  });

  it.each([
    [{ spanPrefix: "" }, /"spanPrefix" must be a non-empty string/],
    [{ tracePolling: "no" }, /"tracePolling" must be true or false/],
    [{ tracerProvider: trace.getTracer("a tracer") }, /"tracerProvider" must be a TracerProvider/],
    [{ traceRequest: false }, /unknown option "traceRequest"/],
  ])("a wrong one is named (%#)", (options, message) => {
    expect(() => opentelemetry(options)).toThrow(message);
  });
});

describe("beside other subscribers", () => {
  it("leaves ids on events, whoever subscribed first", async () => {
    const seen = [];
    listen({
      "handler.wrap"({ traceId, spanId, traceFlags }, work) {
        seen.push({ traceId, spanId, traceFlags });
        work();
      },
    });
    const { bot, one } = await tracedBot();
    await shop(bot).handleUpdate(command(1));

    expect(seen).toEqual([{ traceId: traceOf(one(HANDLER)), spanId: idOf(one(HANDLER)), traceFlags: 1 }]);
  });

  it("flags the events of a trace that is not sampled", async () => {
    const seen = [];
    listen({ "update.stop": (event) => seen.push(event) });
    const { bot, spans } = await tracedBot({}, { sampler: new AlwaysOffSampler() });
    await shop(bot).handleUpdate(command(1));

    expect(seen).toMatchObject([{ traceId: expect.stringMatching(/^[\da-f]{32}$/), traceFlags: 0 }]);
    expect(spans).toEqual([]);
  });

  it("keeps what an earlier wrapper put in the context", async () => {
    const scope = createContextKey("scope");
    listen({ "update.wrap": (_event, work) => context.with(context.active().setValue(scope, "own"), work) });
    const { bot } = await tracedBot();
    let seen;
    bot.command("start", () => {
      seen = context.active().getValue(scope);
    });
    await bot.handleUpdate(command(1));

    expect(seen).toBe("own");
  });

  it("makes one span for each event when subscribed twice", async () => {
    const { bot, one, tree, started, spans } = await tracedBot();
    listen(opentelemetry());
    await shop(bot).handleUpdate(command(1));

    expect(tree(one(UPDATE))).toHaveLength(5);
    expect(spans).toHaveLength(started.length);
  });

  it("sets no ids without an SDK, and traces once one starts", async () => {
    const ids = [];
    listen([opentelemetry(), { "update.stop": (event) => ids.push(event.traceId) }]);
    const { bot } = await botOnFake();
    await shop(bot).init();
    await bot.handleUpdate(command(1));
    const { one } = registerSdk();
    await bot.handleUpdate(command(2));

    expect(ids).toEqual([undefined, traceOf(one(UPDATE))]);
  });
});
