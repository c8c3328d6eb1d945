import { named } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { gate } from "../support/changes.js";
import { culprits, eachDriver, setUp } from "./harness.js";

eachDriver((driver) => {
  test("middleware is named by its function, by named(), or by its place", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.use(function auth(_, next) {
      return next();
    });
    bot.use(named("session", (_, next) => next()));
    bot.use((_, next) => next());
    await poll();
    const { updateId, outcome } = await telegram.pushUpdate(updates.text("hi"));

    expect(outcome).toBe("unhandled");
    expect(events.of("middleware.start")).toMatchObject([
      { middleware: "auth", updateId },
      { middleware: "session", updateId },
      { middleware: expect.stringMatching(/^[\w.-]+\.ts:\d+$/), updateId },
    ]);
    expect(events.of("middleware.stop").map(({ halted }) => halted)).toEqual([false, false, false]);
  });

  test("one that does not call next halts the update", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.use(named("outer", (_, next) => next()));
    bot.use(named("deny", () => {}));
    bot.command("start", () => {});
    await poll();

    const end = await telegram.pushUpdate(updates.command("start"));
    expect(end).toMatchObject({ outcome: "halted", halted: true, haltedBy: "deny" });
    expect(events.of("middleware.stop")).toMatchObject([
      { middleware: "deny", halted: true },
      { middleware: "outer", halted: false },
    ]);
    expect(events.of("handler.start")).toEqual([]);
  });

  test("its self time holds its own work and none of the handler's", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.use(async (context, next) => {
      await bot.reply(context, "before");
      await next();
    });
    bot.command("start", (context) => bot.reply(context, "within"));
    await poll();
    await telegram.pushUpdate(updates.command("start"));

    const [{ id, duration, selfDuration }] = events.of("middleware.stop");
    const own = await events.waitFor("request.stop", ({ parent }) => parent?.id === id);
    expect(selfDuration).toBeGreaterThanOrEqual(own.duration);
    expect(selfDuration).toBeLessThanOrEqual(duration - events.of("handler.stop")[0].duration);
  });

  test("an error has an exception in each span that it passes, and its origin in one", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.use(named("outer", (_, next) => next()));
    bot.use(named("thrower", () => JSON.parse("{")));
    await poll();
    await telegram.pushUpdate(updates.text("hi"));

    expect(events.all.filter(({ name }) => name.endsWith(".exception"))).toMatchObject([
      { middleware: "thrower", errorType: "SyntaxError", origin: true, culprit: true, halted: false },
      { middleware: "outer", origin: false, culprit: false },
      { outcome: "error", origin: false, culprit: false },
    ]);
  });

  test("an error that a middleware catches is one failure, of a failed update", async () => {
    const { telegram, events, bot, caught, poll } = await setUp(driver);
    bot.use((_, next) => next().catch(() => {}));
    bot.command("start", () => Promise.reject(new Error("boom")));
    await poll();

    expect(await telegram.pushUpdate(updates.command("start"))).toMatchObject({ outcome: "error" });
    expect(culprits(events)).toMatchObject([{ name: "handler.exception" }]);
    expect(caught).toEqual([]);
  });

  test("one that does not await next is named in one warning, and the rejection stays unhandled", async () => {
    const { telegram, events, bot, takeUnhandled, poll } = await setUp(driver);
    const slow = gate();
    const error = new Error("boom");
    bot.use(named("hasty", (_, next) => void next()));
    bot.command("start", () => slow.opened.then(() => Promise.reject(error)));
    await poll();
    await telegram.pushUpdate(updates.command("start"));
    const { updateId } = await telegram.pushUpdate(updates.command("start"));
    await events.waitFor("handler.start", { updateId });
    slow.open();
    await events.waitFor("handler.exception", { updateId });

    expect(events.of("warning")).toMatchObject([
      { code: "next_not_awaited", message: expect.stringContaining('"hasty"') },
    ]);
    expect(events.of("middleware.stop")).toMatchObject([{ halted: false }, { halted: false }]);
    expect(events.of("update.stop")).toMatchObject([{ halted: false }, { halted: false }]);
    expect(await takeUnhandled()).toEqual([error, error]);
  });
}, "middleware");
