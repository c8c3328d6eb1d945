import { context as otelContext, trace } from "@opentelemetry/api";
import { createPublisher, current, detach, subscribe } from "gramscope";
import { opentelemetry } from "gramscope/opentelemetry";
import { updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { registerSdk } from "../subscribers/opentelemetry/support.js";
import { gate } from "../support/changes.js";
import { drivers, eachDriver, setUp } from "./harness.js";

const from = (id) => ({ from: { id }, chat: { id } });
const sentTo = (events, chatId) => events.waitFor("request.stop", { method: "sendMessage", chatId });

async function tracedSetUp(driver) {
  registerSdk();
  onTestFinished(subscribe(opentelemetry()));
  return setUp(driver);
}

eachDriver((driver) => {
  test("what an update leaves running keeps only the calls to its own chat, as late", async () => {
    const { telegram, events, bot, poll } = await tracedSetUp(driver);
    const later = gate();
    let seen;
    bot.command("start", () => {
      void later.opened.then(async () => {
        seen = current();
        await bot.send(2, "for another user");
        await bot.send(1, "for the first");
      });
    });
    await poll();
    const { updateId, traceId } = await telegram.pushUpdate(updates.command("start", from(1)));
    later.open();

    expect(await sentTo(events, 1)).toMatchObject({ updateId, traceId, late: true });
    const other = await sentTo(events, 2);
    expect([other.updateId, other.late, other.parent]).toEqual([undefined, undefined, undefined]);
    expect(other.traceId).toEqual(expect.not.stringMatching(traceId));
    expect(seen).toMatchObject({ updateId, ended: true });
  });

  test("a call of an update in progress is its own whoever it is for, and is not late", async () => {
    const { telegram, events, bot, poll } = await tracedSetUp(driver);
    let seen;
    bot.command("start", () => {
      seen = current();
      return bot.send(2, "for another user");
    });
    await poll();
    const { updateId, traceId } = await telegram.pushUpdate(updates.command("start", from(1)));
    const request = await sentTo(events, 2);
    expect(request).toMatchObject({ updateId, traceId });
    expect([request.late, seen.ended]).toEqual([undefined, undefined]);
  });

  test.each([
    ["still runs, and is another user's", 2, false],
    ["has ended, and was the same user's", 1, true],
  ])("a queue does not book a reply to the update that started it, which %s", async (_, user, ends) => {
    const { events, bot } = await tracedSetUp(driver);
    const [queued, sent] = [gate(), gate()];
    bot.command("first", () => {
      const draining = queued.opened.then(() => bot.send(user, "done")).then(sent.open);
      return ends ? undefined : draining;
    });
    bot.command("second", () => {
      queued.open();
      return sent.opened;
    });
    const first = bot.handle({ ...updates.command("first", from(1)), update_id: 1 });
    const { traceId } = await events.waitFor(ends ? "update.stop" : "handler.start");
    await Promise.all([first, bot.handle({ ...updates.command("second", from(user)), update_id: 2 })]);

    const request = await sentTo(events, user);
    expect([request.updateId, request.late]).toEqual([undefined, undefined]);
    expect(request.traceId).toEqual(expect.not.stringMatching(traceId));
    expect(await events.waitFor("update.stop", { updateId: 1 })).not.toHaveProperty("firstReply");
    expect("firstReply" in (await events.waitFor("update.stop", { updateId: 2 }))).toBe(ends);
  });

  test("a worker's calls stay in the span that it starts, or that its job was handed", async () => {
    const { telegram, events, bot, poll } = await tracedSetUp(driver);
    const later = gate();
    let job;
    let handed;
    bot.command("start", () => {
      void later.opened.then(async () => {
        await trace.getTracer("worker").startActiveSpan("job", { root: true }, async (span) => {
          job = span.spanContext();
          await bot.send(1, "for the user who started it");
          span.end();
        });
        await otelContext.with(handed, () => bot.send(2, "for another"));
      });
    });
    bot.command("queue", () => {
      handed = otelContext.active();
    });
    await poll();
    await telegram.pushUpdate(updates.command("start", from(1)));
    const { traceId } = await telegram.pushUpdate(updates.command("queue", from(2)));
    later.open();

    expect((await sentTo(events, 1)).traceId).toBe(job.traceId);
    expect((await sentTo(events, 2)).traceId).toBe(traceId);
  });

  test("detached work belongs to no update and no update's trace, even through the update's context", async () => {
    const { telegram, events, bot, poll } = await tracedSetUp(driver);
    let seen = "nothing yet";
    bot.command("start", (context) =>
      detach(async () => {
        await bot.reply(context, "from the worker");
        seen = current();
      }),
    );
    await poll();
    const { traceId, firstReply } = await telegram.pushUpdate(updates.command("start", from(1)));

    const request = await sentTo(events, 1);
    expect([request.updateId, request.parent, seen, firstReply]).toEqual([
      undefined,
      undefined,
      undefined,
      undefined,
    ]);
    expect(request.traceId).toEqual(expect.not.stringMatching(traceId));
  });
});

test("a queue's chat action is not booked to the update that started it either", async () => {
  const requests = [];
  const subscriber = { asyncContext: true, "request.stop": (event) => void requests.push(event) };
  onTestFinished(subscribe(subscriber, { bot: "queue" }));
  const publisher = createPublisher({ token: "1:secret", name: "queue" });
  const typing = (chat_id) =>
    publisher.request({ method: "sendChatAction", payload: { chat_id } }, () => ({ ok: true }));
  const turn = gate();
  const waiting = publisher.update({ ...updates.text("hi", from(2)), update_id: 2 }, () => turn.opened);
  publisher.update({ ...updates.text("hi", from(1)), update_id: 1 }, () => [1, 2].map(typing));
  turn.open();
  await waiting;
  expect(requests.map(({ updateId }) => updateId)).toEqual([1, undefined]);
});

// These two make a client for each update.
const CLIENTS = { grammy: (context) => context.api, telegraf: (context) => context.telegram };

describe.each(drivers.filter(({ framework }) => framework in CLIENTS))("$title", (driver) => {
  const clientOf = CLIENTS[driver.framework];

  test("a client that a service has kept works for the update in progress", async () => {
    const { telegram, events, bot, poll } = await tracedSetUp(driver);
    let kept;
    bot.command("start", async (context) => {
      kept ??= clientOf(context);
      await kept.sendMessage(context.chat.id, "hello");
      await kept.sendMessage(-context.chat.id, "a note");
    });
    await poll();
    await telegram.pushUpdate(updates.command("start", from(1)));
    const { updateId, traceId } = await telegram.pushUpdate(updates.command("start", from(2)));

    for (const chatId of [2, -2]) {
      const request = await sentTo(events, chatId);
      expect(request).toMatchObject({ updateId, traceId });
      expect(request.late).toBeUndefined();
    }
  });

  test("a queued reply stays with its own update, though another user's update runs the queue", async () => {
    const { telegram, events, bot, poll } = await tracedSetUp(driver);
    const jobs = [];
    bot.command("queue", (context) => void jobs.push(() => bot.reply(context, "done")));
    bot.command("drain", () => jobs.shift()());
    await poll();
    const { updateId, traceId } = await telegram.pushUpdate(updates.command("queue", from(1)));
    await telegram.pushUpdate(updates.command("drain", from(2)));
    expect(await sentTo(events, 1)).toMatchObject({ updateId, traceId, late: true });
  });
});
