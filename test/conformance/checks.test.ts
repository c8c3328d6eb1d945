import { instrument, named } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { gate } from "../support/changes.js";
import { startModule } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";
import { frameworksManifest } from "./driver.js";
import { eachDriver, setUp } from "./harness.js";
import { movableClock } from "./scenarios.js";

/** Timers run as usual, and the test can also move them on. */
function clock() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  return (ms) => vi.advanceTimersByTime(ms);
}

const warning = (code, words) => ({ code, level: "warn", message: expect.stringContaining(words) });

eachDriver((driver) => {
  test("presses that get no answer are each counted, and their handler is named once", async () => {
    const skip = clock();
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.onButton(named("buy", (context) => bot.reply(context, "bought")));
    await poll();
    const first = await telegram.pushUpdate(updates.buttonPress("buy"));
    const second = await telegram.pushUpdate(updates.buttonPress("buy"));
    skip(10_000);

    expect(events.of("query.unanswered")).toMatchObject(
      [first, second].map(({ updateId }) => ({ type: "callback_query", handler: "buy", updateId })),
    );
    expect(events.of("warning")).toMatchObject([
      {
        code: "query_unanswered",
        message: expect.stringMatching(/The handler "buy" at .+:\d+\)? ended without an answer/),
      },
    ]);
  });

  test("a pre-checkout query that no handler takes is named", async () => {
    const skip = clock();
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.command("start", () => {});
    await poll();
    await telegram.pushUpdate({
      pre_checkout_query: {
        id: "7",
        from: { id: 1 },
        currency: "XTR",
        total_amount: 1,
        invoice_payload: "x",
      },
    });
    skip(10_000);
    expect(events.of("query.unanswered")).toMatchObject([{ type: "pre_checkout_query" }]);
    expect(events.of("warning")).toMatchObject([
      warning("query_unanswered", "No handler took it. Call answerPreCheckoutQuery"),
    ]);
  });

  test.each(["at once", "after its update has ended", "through plain fetch"])(
    "a press that is answered %s is quiet",
    async (how) => {
      const skip = clock();
      const { telegram, events, bot, poll } = await setUp(driver);
      let pressed;
      bot.onButton((context) => {
        pressed = context;
        return how === "at once" ? bot.answer(context) : undefined;
      });
      await poll();
      const press = updates.buttonPress("buy");
      await telegram.pushUpdate(press);
      if (how === "after its update has ended") await bot.answer(pressed);
      if (how === "through plain fetch") {
        await fetch(
          `${telegram.apiRoot}/bot${telegram.token}/answerCallbackQuery?callback_query_id=${press.callback_query.id}`,
        );
        telegram.calls.splice(
          telegram.calls.findIndex(({ method }) => method === "answerCallbackQuery"),
          1,
        );
      }
      skip(10_000);
      expect([...events.of("warning"), ...events.of("query.unanswered")]).toEqual([]);
    },
  );

  test("an answer to one press does not stand for another's", async () => {
    const skip = clock();
    const { telegram, events, bot, poll } = await setUp(driver, { ignoreWarnings: ["query_unanswered"] });
    let presses = 0;
    bot.onButton((context) => (++presses === 2 ? bot.answer(context) : undefined));
    await poll();
    const { updateId } = await telegram.pushUpdate(updates.buttonPress("forgotten"));
    await telegram.pushUpdate(updates.buttonPress("answered"));
    skip(10_000);
    expect(events.of("query.unanswered")).toMatchObject([{ updateId }]);
    expect(events.of("warning")).toEqual([]);
  });

  test.each([
    ["still runs", false],
    ["finishes just after", true],
  ])("a stop while a handler %s", async (_, finishes) => {
    const skip = clock();
    const { telegram, events, bot, poll } = await setUp(driver);
    const slow = gate();
    bot.command("start", () => slow.opened);
    await poll();
    await telegram.pushUpdate(updates.command("start"), { wait: false });
    const { updateId } = await events.waitFor("handler.start");
    const stopping = bot.stop();
    await events.waitFor("bot.shutdown");
    if (!finishes) skip(1000);
    slow.open();
    await events.waitFor("update.stop");
    await stopping;
    skip(1000);
    const expected = warning("updates_unfinished", `update ${updateId} in "${driver.names.start}"`);
    expect(events.of("warning")).toMatchObject(finishes ? [] : [{ ...expected, level: "info" }]);
  });

  test("an exit while a handler runs names the handler and the update", async () => {
    const telegram = await fakeTelegram();
    const child = startModule(`
      import { createRequire } from "node:module";
      import { instrument, subscribe } from "gramscope";
      import { logs } from "gramscope/logs";
      subscribe([logs(), { "request.start": ({ method }) => method === "sendMessage" && process.exit(7) }]);
      const load = createRequire(${JSON.stringify(frameworksManifest)});
      const { token, apiRoot } = ${JSON.stringify({ token: telegram.token, apiRoot: telegram.apiRoot })};
      ${driver.program}`);
    await telegram.pushUpdate({ ...updates.command("ping"), update_id: 41 }, { wait: false });
    const { code, stdout } = await child.exited;
    expect(code).toBe(7);
    expect(stdout.match(/^.*updates_unfinished.*$/gm)).toEqual([
      expect.stringMatching(/"level":"warn".*update 41 in \\"\S*ping/),
    ]);
  });
});

eachDriver((driver) => {
  test("a press that ends in a middleware names it", async () => {
    const skip = clock();
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.use(named("outer", (_, next) => next()));
    bot.use(named("router", (context) => bot.reply(context, "routed")));
    await poll();
    await telegram.pushUpdate(updates.buttonPress("buy"));
    skip(10_000);
    expect(events.of("warning")).toMatchObject([
      {
        code: "query_unanswered",
        message: expect.stringMatching(/It ended in "router" at .+:\d+\)? without an answer/),
      },
    ]);
  });
}, "middleware");

eachDriver((driver) => {
  test("a press that waits behind a slow handler names that handler, and its update tells how long", async () => {
    const skip = movableClock();
    const { telegram, events, bot, poll } = await setUp(driver);
    const slow = gate();
    bot.command("start", () => slow.opened);
    bot.onButton((context) => bot.answer(context));
    await telegram.pushUpdate(updates.command("start"), { wait: false });
    await telegram.pushUpdate(updates.buttonPress("buy"), { wait: false });
    await poll();
    await events.waitFor("handler.start");
    // Telegraf handles one poll's updates side by side.
    const sequential = driver.framework !== "telegraf";
    if (!sequential) await events.waitFor("request.stop", { method: "answerCallbackQuery" });
    skip(10_000);
    slow.open();
    const press = await events.waitFor("update.stop", { type: "callback_query" });
    const command = await events.waitFor("update.stop", { type: "message" });

    expect(events.of("query.unanswered")).toHaveLength(Number(sequential));
    const expected = warning("query_unanswered", `waiting behind "${driver.names.start}"`);
    expect(events.of("warning")).toMatchObject(sequential ? [expected] : []);
    expect(press.waited > command.duration).toBe(sequential);
  });
}, "pollWaitsForHandlers");

const START_WITHOUT_BACKLOG = {
  grammy: (bot) => bot.start({ drop_pending_updates: true }),
  telegraf: (bot) => bot.launch({ dropPendingUpdates: true }),
  gramio: (bot) => bot.start({ dropPendingUpdates: true }),
  // It has no option for this.
  async "node-telegram-bot-api"(bot) {
    const options = { drop_pending_updates: true };
    await (bot.api?.deleteWebhook(options) ?? (bot.deleteWebhook ?? bot.deleteWebHook).call(bot, options));
    return bot.startPolling();
  },
};

eachDriver((driver) => {
  test.each([true, false])("a start that drops the backlog (%s) says so", async (drops) => {
    const { telegram, events, bot, poll } = await setUp(driver);
    if (drops) bot.poll = () => START_WITHOUT_BACKLOG[driver.framework](bot.native);
    await poll();
    await telegram.pushUpdate(updates.text("hello"));
    expect(events.of("warning")).toMatchObject(drops ? [{ code: "pending_dropped", level: "info" }] : []);
  });

  test("the probe finds that the webhook has been deleted elsewhere", async () => {
    const { telegram, events, bot, listen } = await setUp(driver);
    await listen();
    instrument(bot.native, { probeWebhook: 1000 });
    await events.waitFor("webhook.info", { registered: true });
    expect(events.of("warning")).toEqual([]);
    telegram.stub("getWebhookInfo", { url: "", pending_update_count: 0 });
    expect(await events.waitFor("warning")).toMatchObject(warning("webhook_lost", "has been removed"));
  });
});
