import { named } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { gate } from "../support/changes.js";
import { culprits, eachDriver, setUp } from "./harness.js";

const pass = (_, next) => next();

eachDriver((driver) => {
  test("a filter that only passes the update on decides nothing", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.onMessage(pass);
    bot.use(
      named("blocklist", (context, next) =>
        JSON.stringify(context.update).includes("spam") ? undefined : next(),
      ),
    );
    await poll();

    const halted = await telegram.pushUpdate(updates.text("spam"));
    const unhandled = await telegram.pushUpdate(updates.text("hello"));
    expect(halted).toMatchObject({ outcome: "halted", haltedBy: "blocklist" });
    expect(unhandled).toMatchObject({ outcome: "unhandled" });
    expect([halted.handler, unhandled.handler]).toEqual([undefined, undefined]);
    expect(events.of("handler.stop")).toMatchObject([{ passed: true }, { passed: true }]);
  });

  test.each(["before", "after"])(
    "a handler that replies %s it passes the update on has handled it",
    async (when) => {
      const { telegram, bot, poll } = await setUp(driver);
      const greet = async (context, next) => {
        if (when === "before") await bot.reply(context, "hi");
        await next();
        if (when === "after") await bot.reply(context, "hi");
      };
      bot.onMessage(named("greet", greet));
      await poll();
      expect(await telegram.pushUpdate(updates.text("hello"))).toMatchObject({
        outcome: "handled",
        handler: "greet",
      });
    },
  );

  test.each(["before", "after"])(
    "a middleware that answers %s it passes the update on has handled it, unless a later step decides",
    async (when) => {
      const { telegram, bot, poll } = await setUp(driver);
      const has = (context, word) => JSON.stringify(context.update).includes(word);
      const greet = async (context, next) => {
        if (when === "after") await next();
        await (has(context, "quiet") ? bot.send(-100, "a note to the admins") : bot.reply(context, "hi"));
        if (when === "before" && !has(context, "stop")) await next();
      };
      bot.use(named("outer", pass));
      bot.use(named("greet", greet));
      bot.use(named("ban", (context, next) => (has(context, "stop") ? undefined : next())));
      bot.command("start", () => {});
      await poll();

      const send = (text) => telegram.pushUpdate(updates.text(text));
      expect(await send("hello")).toMatchObject({ outcome: "handled", handler: "greet" });
      expect(await send("/start")).toMatchObject({ outcome: "handled", handler: driver.names.start });
      expect(await send("quiet")).toMatchObject({ outcome: "unhandled" });
      const haltedBy = when === "before" ? "greet" : "ban";
      expect(await send("stop")).toMatchObject({ outcome: "halted", haltedBy });
    },
  );

  test("an error in an update that a handler hands to the bot has one culprit", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.command("alias", () => bot.handle({ ...updates.command("start"), update_id: 900 }));
    bot.command("start", () => Promise.reject(new Error("boom")));
    await poll();
    await telegram.pushUpdate(updates.command("alias"));
    expect(culprits(events)).toMatchObject([{ handler: driver.names.start, updateId: 900 }]);
  });

  test("filters are charged with neither the time, the calls nor the error of the command behind them", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.onMessage(named("first", pass));
    bot.onMessage(named("second", pass));
    bot.command("start", async (context) => {
      await bot.reply(context, "hi");
      throw new Error("boom");
    });
    await poll();

    const end = await telegram.pushUpdate(updates.command("start"));
    expect(end).toMatchObject({ outcome: "error", handler: driver.names.start });
    const [command, ...filters] = events.of("handler.exception");
    expect(command).toMatchObject({ passed: false, culprit: true });
    expect(command.selfDuration).toBeCloseTo(command.duration, 5);
    expect(filters).toMatchObject([
      { handler: "second", passed: true },
      { handler: "first", passed: true },
    ]);
    for (const { duration, selfDuration } of filters)
      expect(selfDuration).toBeLessThanOrEqual(duration - command.duration);
  });

  test("an update whose error the chain catches has failed, once", async () => {
    const { telegram, events, bot, caught, poll } = await setUp(driver);
    const error = new Error("the database is down");
    bot.use((_, next) => next().catch(() => {}));
    bot.use(named("load", () => Promise.reject(error)));
    await poll();

    const end = await telegram.pushUpdate(updates.text("hello"));
    expect(end).toMatchObject({
      outcome: "error",
      errorMessage: error.message,
      culprit: false,
      origin: false,
    });
    expect(culprits(events)).toMatchObject([{ middleware: "load" }]);
    expect(caught).toEqual([]);
  });

  test("a handler that does not await next is warned of, and its update is incomplete", async () => {
    const { telegram, events, bot, takeUnhandled, poll } = await setUp(driver);
    const slow = gate();
    const error = new Error("boom");
    bot.onMessage(named("gate", (_, next) => void next()));
    bot.command("start", () => slow.opened.then(() => Promise.reject(error)));
    await poll();

    const end = await telegram.pushUpdate(updates.command("start"));
    await events.waitFor("handler.start", { handler: driver.names.start });
    slow.open();
    await events.waitFor("handler.exception", { culprit: true });
    expect(end.incomplete).toBe(true);
    expect(end.handler).not.toBe("gate");
    expect(events.of("warning")).toMatchObject([
      { code: "next_not_awaited", level: "warn", message: expect.stringContaining('The handler "gate"') },
    ]);
    expect(await takeUnhandled()).toEqual([error]);
  });

  test("a chain that awaits next is complete and quiet", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.onMessage(pass);
    bot.command("start", (context) => bot.reply(context, "hi"));
    await poll();
    expect(await telegram.pushUpdate(updates.command("start"))).not.toHaveProperty("incomplete");
    expect(events.of("warning")).toEqual([]);
  });
}, "middleware");

eachDriver((driver) => {
  test("the first reply is the first call that the update's own user can see", async () => {
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.command("start", async (context) => {
      await bot.send(-100, "a note to the admins");
      await bot.reply(context, "first");
      await bot.reply(context, "second");
    });
    bot.command("quiet", () => bot.send(-100, "a note to the admins"));
    await poll();

    const { firstReply, startedAt, waited } = await telegram.pushUpdate(updates.command("start"));
    const [, first, second] = events.of("request.stop").filter(({ method }) => method === "sendMessage");
    expect(startedAt + firstReply).toBeGreaterThanOrEqual(first.startedAt + first.duration);
    expect(startedAt + firstReply).toBeLessThanOrEqual(second.startedAt);
    expect(waited).toBeGreaterThanOrEqual(0);
    expect(await telegram.pushUpdate(updates.command("quiet"))).not.toHaveProperty("firstReply");
  });
});
