import { captureError, current, traced } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { culprits, eachDriver, setUp } from "./harness.js";

eachDriver((driver) => {
  test("traced() names the branch of a bot's own switch, and takes its time and calls", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    let seen;
    bot.onMessage(async (context) => {
      await Promise.resolve();
      await traced("order", async () => {
        await bot.reply(context, "ordered");
        seen = current();
      });
    });
    await poll();

    expect(await telegram.pushUpdate(updates.text("tea"))).toMatchObject({
      outcome: "handled",
      handler: "order",
    });
    const [order, outer] = events.of("handler.stop");
    expect([order.handler, outer.handler, seen.handler]).toEqual(["order", "on:message", "order"]);
    expect(outer.selfDuration).toBeLessThanOrEqual(outer.duration - order.duration);
    expect((await events.waitFor("request.stop", { method: "sendMessage" })).parent.id).toBe(order.id);
  });

  test("an error that the bot catches and captures is one failure of its update", async () => {
    const { telegram, events, bot, caught, poll } = await setUp(driver);
    bot.onMessage(async () => {
      const error = await Promise.resolve(new RangeError("the back end is down"));
      captureError(error);
      captureError(error);
    });
    await poll();

    const { updateId, ...end } = await telegram.pushUpdate(updates.text("tea"));
    expect(end).toMatchObject({
      outcome: "error",
      handler: "on:message",
      errorType: "RangeError",
      culprit: false,
    });
    expect(culprits(events)).toMatchObject([
      {
        name: "error.captured",
        errorType: "RangeError",
        updateId,
        type: "message",
        chatId: 1001,
        handler: "on:message",
      },
    ]);
    expect(caught).toEqual([]);
  });

  test.each([
    [
      "escapes from traced() and is then captured",
      (error) => traced("order", () => Promise.reject(error)).catch(captureError),
    ],
    [
      "is captured and then thrown on",
      (error) =>
        traced("order", async () => {
          captureError(error);
          throw error;
        }).catch(() => {}),
    ],
  ])("an error that %s has one culprit", async (_, fail) => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.onMessage(() => fail(new Error("boom")));
    await poll();
    expect(await telegram.pushUpdate(updates.text("tea"))).toMatchObject({
      outcome: "error",
      handler: "order",
    });
    expect(culprits(events)).toMatchObject([{ handler: "order" }]);
  });
});

eachDriver((driver) => {
  test("a middleware that routes with traced() has handled the update, not halted it", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.use(() => traced("order", () => {}));
    await poll();
    expect(await telegram.pushUpdate(updates.text("tea"))).toMatchObject({
      outcome: "handled",
      handler: "order",
    });
    expect(events.of("middleware.stop")).toMatchObject([{ halted: false }]);
  });

  test.each([new Error("boom"), "boom"])("capturing %o in the error handler adds nothing", async (error) => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.onError(captureError);
    bot.command("start", () => Promise.reject(error));
    await poll();
    await telegram.pushUpdate(updates.command("start"));
    await telegram.pushUpdate(updates.text("after the error handler"));
    expect(culprits(events)).toMatchObject([{ name: "handler.exception" }]);
  });
}, "middleware");
