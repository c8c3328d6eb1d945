import { autoRetry } from "@grammyjs/auto-retry";
import { run } from "@grammyjs/runner";
import { apiThrottler } from "@grammyjs/transformer-throttler";
import { context, ROOT_CONTEXT, SpanStatusCode } from "@opentelemetry/api";
import { createPublisher } from "gramscope";
import { opentelemetry } from "gramscope/opentelemetry";
import { faults, floodWait, telegramError } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { gate } from "../../support/changes.js";
import { command, contentOf, listen, millis, registerSdk, secretOf, tracedBot, traceOf } from "./support.js";

const UPDATE = "telegram.update message";
const HANDLER = "telegram.handler command:start";
const REQUEST = "telegram.request sendMessage";
const POLLING = "telegram.polling";
const FETCH = "telegram.request getUpdates";
const token = `123456:${"Secret-_".repeat(5)}`;

function tracedPublisher(options = {}) {
  const memory = registerSdk();
  listen(opentelemetry(options));
  return { ...memory, publisher: createPublisher({ token }) };
}

describe("a request", () => {
  it.each(["ctx.api", "bot.api"])(
    "through %s and the throttler sits under its own handler",
    async (client) => {
      const { bot, all, parentOf } = await tracedBot();
      const chatOf = new Map();
      listen({
        asyncContext: false,
        "request.stop": (event) => chatOf.set(event.spanId, event.payload.chat_id),
      });
      bot.api.config.use(apiThrottler({ global: { maxConcurrent: 1 } }));
      bot.command("start", (ctx) =>
        (client === "ctx.api" ? ctx.api : bot.api).sendMessage(ctx.chat.id, "hi"),
      );
      await Promise.all([1, 2, 3].map((id) => bot.handleUpdate(command(id, id))));

      const placed = all(REQUEST).map((request) => [
        chatOf.get(request.spanContext().spanId),
        parentOf(request).name,
        parentOf(parentOf(request)).attributes["messaging.message.conversation_id"],
      ]);
      expect(placed.sort()).toEqual([1, 2, 3].map((id) => [id, HANDLER, `${id}`]));
    },
  );

  it("that is sent from another trace returns to its update's handler", async () => {
    const { bot, one, tracer, parentOf } = await tracedBot();
    bot.command("start", (ctx) => tracer.startActiveSpan("outbox", {}, ROOT_CONTEXT, () => ctx.reply("hi")));
    await bot.handleUpdate(command(1));

    expect(parentOf(one(REQUEST))).toBe(one(HANDLER));
  });

  it("outside any update is a child of the active span", async () => {
    const { bot, one, tracer, parentOf } = await tracedBot();
    await tracer.startActiveSpan("newsletter", () => bot.api.sendMessage(7, "news"));

    expect(parentOf(one(REQUEST)).name).toBe("newsletter");
  });

  it("that is retried has a span for each attempt, and the refused one has the code and the wait", async () => {
    const { bot, telegram, all, one, parentOf } = await tracedBot();
    telegram.expect("sendMessage", floodWait(0));
    bot.api.config.use(autoRetry());
    bot.command("start", (ctx) => ctx.reply("hi"));
    await bot.handleUpdate(command(1));

    expect(all(REQUEST).map(parentOf)).toEqual([one(HANDLER), one(HANDLER)]);
    expect(all(REQUEST).map(({ status }) => status)).toEqual([
      { code: SpanStatusCode.ERROR, message: "Too Many Requests: retry after 0" },
      { code: SpanStatusCode.UNSET },
    ]);
    expect(all(REQUEST)[0].attributes).toMatchObject({
      "error.type": "429",
      "rpc.status_code": "429",
      "telegram.error.reason": "rate_limited",
      "telegram.request.retry_after": 0,
    });
  });

  it.each([
    ["blocked", telegramError(403, "Forbidden: bot was blocked by the user")],
    ["not_modified", telegramError(400, "Bad Request: message is not modified")],
  ])("that is refused as %s is an exception only if the handler lets it escape", async (reason, refusal) => {
    const { bot, telegram, all, spans } = await tracedBot();
    telegram.stub("sendMessage", refusal);
    bot.command("start", (ctx) =>
      ctx.chat.id === 1 ? ctx.reply("a reply").catch(() => {}) : ctx.reply("a reply"),
    );
    await bot.handleUpdate(command(1, 1));
    await expect(bot.handleUpdate(command(2, 2))).rejects.toThrow();

    expect(all(REQUEST).map(({ attributes }) => attributes["telegram.error.reason"])).toEqual([
      reason,
      reason,
    ]);
    expect(all(HANDLER).map(({ status }) => status.code)).toEqual([
      SpanStatusCode.UNSET,
      SpanStatusCode.ERROR,
    ]);
    expect(spans.filter((span) => span.events.length > 0)).toEqual([all(HANDLER)[1]]);
    expect(contentOf(spans)).not.toContain("a reply");
  });

  it.each([
    ["a dropped connection", faults.reset()],
    ["a page of HTML", faults.nonJson()],
  ])("that meets %s keeps its method and reason, and not the token", async (_name, fault) => {
    const { bot, telegram, one, spans } = await tracedBot();
    telegram.stub("sendMessage", fault);
    bot.command("start", (ctx) => ctx.reply("hi"));
    await expect(bot.handleUpdate(command(1))).rejects.toThrow();

    expect(one(REQUEST).status.code).toBe(SpanStatusCode.ERROR);
    expect(one(REQUEST).attributes["telegram.error.reason"]).toBe("network");
    expect(spans.filter((span) => span.events.length > 0)).toEqual([one(HANDLER)]);
    expect(contentOf(spans)).toContain("[REDACTED]");
    expect(contentOf(spans)).not.toContain(secretOf(telegram.token));
  });

  it("for the webhook's state is traced only if it fails or a span is open around it", async () => {
    const { publisher, tracer, all, parentOf } = tracedPublisher();
    const ask = (ok) => publisher.request({ method: "getWebhookInfo" }, async () => ({ ok }));
    await tracer.startActiveSpan("start-up", async (span) => {
      await ask(true);
      span.end();
      await ask(true);
      await ask(false);
    });

    const traced = all("telegram.request getWebhookInfo").map((span) => [
      parentOf(span)?.name,
      span.status.code,
    ]);
    expect(traced).toEqual([
      ["start-up", SpanStatusCode.UNSET],
      [undefined, SpanStatusCode.ERROR],
    ]);
  });
});

describe("polling", () => {
  it("that began inside a span gives each update a new trace, linked to its poll", async () => {
    const { bot, telegram, tracer, all, one, tree, spans, started, ended } = await tracedBot();
    bot.command("start", (ctx) => ctx.reply("hi"));
    const ready = gate();
    const startUp = tracer.startActiveSpan("start-up", (span) => {
      bot.start({ onStart: () => ready.open() });
      return span;
    });
    await ready.opened;
    for (const id of [1, 2, 3]) await telegram.pushUpdate(command(id));
    await ended(POLLING, 3);
    await bot.stop();
    startUp.end();

    expect(new Set([startUp, ...all(UPDATE), ...all(POLLING)].map(traceOf)).size).toBe(7);
    expect(all(UPDATE).map((update) => update.parentSpanContext)).toEqual([undefined, undefined, undefined]);
    expect(all(UPDATE).map((update) => update.links)).toEqual(
      all(POLLING).map((poll) => [{ context: poll.spanContext() }]),
    );
    expect(tree(all(POLLING)[0])).toEqual([POLLING, `  ${FETCH}`]);
    expect(all(POLLING)[0].attributes["messaging.batch.message_count"]).toBe(1);
    expect(tree(one("start-up"))).toEqual([
      "start-up",
      "  telegram.updates.init polling",
      "    telegram.request deleteWebhook",
    ]);
    expect(tree(one("telegram.bot.init"))).toEqual(["telegram.bot.init", "  telegram.request getMe"]);
    expect(spans).toHaveLength(started.length);
  });

  it("by the runner, begun inside a span, gives each update a new trace too", async () => {
    const { bot, telegram, tracer, all, parentOf } = await tracedBot();
    bot.command("start", (ctx) => ctx.reply("hi"));
    const startUp = tracer.startActiveSpan("start-up", (span) => {
      const runner = run(bot);
      telegram.beforeClose(() => runner.stop());
      return span;
    });
    await Promise.all([1, 2, 3].map((id) => telegram.pushUpdate(command(id))));

    expect(new Set([startUp, ...all(UPDATE)].map(traceOf)).size).toBe(4);
    expect(all(UPDATE).map(({ links }) => links.length)).toEqual([1, 1, 1]);
    expect(new Set(all(REQUEST).map(parentOf))).toEqual(new Set(all(HANDLER)));
  });

  it("keeps a reply from bot.catch under its update", async () => {
    const { bot, telegram, tracer, one, parentOf, ended } = await tracedBot();
    bot.command("start", () => Promise.reject(new Error("out of stock")));
    bot.catch(({ ctx }) => ctx.reply("Sorry"));
    tracer.startActiveSpan("start-up", () => void bot.start());
    await telegram.pushUpdate(command(1));
    await ended(REQUEST);

    expect(parentOf(one(REQUEST))).toBe(one(UPDATE));
  });

  it("starts no span for empty polls, and dates back the one that brings updates", async () => {
    const { publisher, started, one } = tracedPublisher();
    const polls = [];
    listen({ "polling.stop": (event) => polls.push(event) });
    const run = publisher.start("polling", { concurrent: true });
    run.ready();
    await run.poll({}, async () => ({ ok: true, result: [] }));
    await publisher.request({ method: "getUpdates" }, async () => ({ ok: true, result: [] }));
    expect(started.map((span) => span.name).filter((name) => !name.includes("init"))).toEqual([]);

    const answer = () =>
      new Promise((resolve) => setTimeout(resolve, 50, { ok: true, result: [command(1)] }));
    await run.poll({}, answer);
    run.stop();
    expect(Math.abs(millis(one(POLLING).startTime) - polls[1].time)).toBeLessThan(polls[1].duration / 2);
    expect(millis(one(POLLING).duration)).toBeCloseTo(polls[1].duration, 1);
  });

  it("traces a poll that fails", async () => {
    const { publisher, one, tree } = tracedPublisher();
    const run = publisher.start("polling");
    await run.poll({}, async () => ({ ok: false, error_code: 409, description: "Conflict" }));
    run.stop();

    expect(tree(one(POLLING))).toEqual([POLLING, `  ${FETCH}`]);
    expect(one(POLLING).status.code).toBe(SpanStatusCode.ERROR);
    expect(one(POLLING).attributes["telegram.error.reason"]).toBe("conflict");
  });

  it("leaves no span open for a poll that is answered after a stop", async () => {
    const { publisher, started, spans } = tracedPublisher();
    const run = publisher.start("polling");
    const answer = gate();
    const polled = run.poll({}, () => answer.opened);
    run.stop();
    answer.open({ ok: true, result: [command(1)] });
    await polled;

    expect(spans).toHaveLength(started.length);
  });

  it.each([
    [{ tracePolling: false }, [UPDATE], 0],
    [{ traceRequests: false }, [UPDATE, POLLING], 1],
  ])("follows %o", async (options, names, links) => {
    const { publisher, spans, one } = tracedPublisher(options);
    const run = publisher.start("polling");
    const { result } = await run.poll({}, async () => ({ ok: true, result: [command(1)] }));
    publisher.update(result[0], () => {});
    run.stop();

    expect(spans.map((span) => span.name).filter((name) => !name.includes("init"))).toEqual(names);
    expect(one(UPDATE).links).toHaveLength(links);
  });

  it("traces an update that is dispatched from the context of its fetch", async () => {
    const { publisher, one, tree } = tracedPublisher();
    const run = publisher.start("polling");
    let fetching;
    const { result } = await run.poll({}, async () => {
      fetching = context.active();
      return { ok: true, result: [command(1)] };
    });
    context.with(fetching, () => publisher.update(result[0], (update) => update.handler("echo", () => {})));
    run.stop();

    expect(tree(one(UPDATE))).toEqual([UPDATE, "  telegram.handler echo"]);
  });
});
