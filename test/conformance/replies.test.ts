import { captureError, flush, named, subscribe } from "gramscope";
import { notifyChat } from "gramscope/notify";
import { floodWait, telegramError, updates } from "gramscope/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { Recorder } from "../../src/history/recorder.js";
import { descriptionsOf } from "../../src/history/rollup.js";
import { MemoryStore } from "../../src/history/stores/memory/index.js";
import { timesOf } from "../../src/history/timings.js";
import { gate } from "../support/changes.js";
import { PATIENCE } from "../support/telegram.js";
import { eachDriver, PRIVATE_WORDS, setUp } from "./harness.js";

const [USER, STAFF, ADMIN] = [1001, -100_777, 4242];

/** What Telegram says to a message with this text. */
const REFUSALS = {
  markup: telegramError(400, "Bad Request: can't parse entities: Can't find end of the entity"),
  long: telegramError(400, "Bad Request: message is too long"),
  blocked: telegramError(403, "Forbidden: bot was blocked by the user"),
  nowhere: telegramError(400, "Bad Request: chat not found"),
  odd: telegramError(400, "Bad Request: SOMETHING_NEW"),
  flood: floodWait(90),
};

const caught = (call) => Promise.resolve(call).catch(() => {});
const go = () => updates.command("go");

/** A bot with the history and the chat. Timers run as usual, and `skip` also moves them on. */
async function watched(driver) {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const rig = await setUp(driver);
  const { telegram, events } = rig;
  const answer = ({ text }) => REFUSALS[text];
  for (const method of ["sendMessage", "editMessageText"]) telegram.stub(method, answer);
  const history = new Recorder(new MemoryStore({ maxBytes: 20e6, slowAfter: 1000 }), {
    onError: expect.fail,
  });
  onTestFinished(subscribe([history.subscriber, notifyChat({ chatId: ADMIN })]));
  async function chat() {
    await flush(PATIENCE);
    // The chat's own messages are no requests of the bot's, whose books must balance.
    const told = telegram.calls.filter(({ body }) => body.chat_id === ADMIN);
    for (const call of told) telegram.calls.splice(telegram.calls.indexOf(call), 1);
    return told.map(({ body }) => body);
  }
  return {
    ...rig,
    history,
    chat,
    listed: async (filter = {}) => (await history.query("updates", { limit: 10, ...filter })).updates,
    skip: (ms) => vi.advanceTimersByTime(ms),
    async expectSilence() {
      vi.advanceTimersByTime(200_000);
      expect([...events.of("reply.lost"), ...events.of("warning")]).toEqual([]);
      expect(await chat()).toEqual([]);
    },
  };
}

eachDriver((driver) => {
  test("an update tells its kind of message, a registered command, and that no reply came", async () => {
    const { telegram, bot, listen, listed, expectSilence } = await watched(driver);
    bot.command(
      "go",
      named("renamed", (context) => bot.reply(context, "gone")),
    );
    bot.onMessage(() => {});
    await listen();
    for (const update of [go(), updates.command("my_secret"), updates.media("animation")])
      await telegram.pushUpdate(update);
    expect((await listed()).map(({ messageKind, command }) => [messageKind, command])).toEqual([
      ["animation", undefined],
      ["text", undefined],
      ["text", "go"],
    ]);
    expect(await listed({ noReply: true })).toHaveLength(2);
    await expectSilence();
  });

  test("a reply that comes after the update's end is its first, once", async () => {
    const { telegram, events, bot, poll, listed, history } = await watched(driver);
    const later = gate();
    let work;
    bot.command("go", (context) => {
      work = later.opened.then(() => bot.reply(context, "one")).then(() => bot.reply(context, "two"));
    });
    await poll();
    const { updateId, duration } = await telegram.pushUpdate(go());
    later.open();
    await work;
    const [{ firstReply, ...first }, ...others] = events.of("request.stop").filter((one) => one.firstReply);
    expect([first.updateId, firstReply > duration, others]).toEqual([updateId, true, []]);
    expect(await listed()).toMatchObject([{ firstReply }]);
    expect(await listed({ noReply: true })).toEqual([]);
    const [{ timings }] = await history.query("totals", { series: "update" });
    expect(timesOf(timings).max).toBeCloseTo(firstReply, 0);
  });

  test.each(["reply", "send"])(
    "a reader's %s is under no update once its chat has a later one",
    async (how) => {
      const { telegram, events, bot, poll } = await watched(driver);
      const asked = gate();
      bot.command("connect", (context) => {
        void asked.opened.then(() => (how === "send" ? bot.send(USER, "42") : bot.reply(context, "42")));
      });
      bot.command("ask", () => {});
      await poll();
      await telegram.pushUpdate(updates.command("connect"));
      await telegram.pushUpdate(updates.command("ask"));
      asked.open();
      const { updateId, late, firstReply } = await events.waitFor("request.stop", { method: "sendMessage" });
      expect([updateId, late, firstReply]).toEqual([undefined, undefined, undefined]);
    },
  );

  test.each([
    ["markup", "bad_markup"],
    ["long", "message_too_long"],
  ])("a reply refused for %s and caught is lost, however often it is tried", async (text, reason) => {
    const { telegram, events, bot, poll, skip, chat, history, listed } = await watched(driver);
    const twice = (context) => caught(bot.reply(context, text)).then(() => caught(bot.reply(context, text)));
    bot.command("go", named("menu", twice));
    await poll();
    const { updateId } = await telegram.pushUpdate(go());
    expect(await chat()).toEqual([]);
    skip(10_000);
    expect(events.of("reply.lost")).toMatchObject([
      { method: "sendMessage", reason, chatId: USER, userId: USER, updateId, handler: "menu" },
    ]);
    expect(await history.query("groups", {})).toMatchObject([
      { source: "reply.lost", step: "menu", count: 1 },
    ]);
    expect(await listed()).toMatchObject([{ outcome: "handled", errors: [expect.stringContaining(reason)] }]);
    expect(await chat()).toMatchObject([
      { disable_notification: false, text: expect.stringMatching(/a reply of menu was lost.*user 1001/s) },
    ]);
  });

  test("the last of several edits is lost if it fails", async () => {
    const { telegram, events, bot, poll, skip, chat } = await watched(driver);
    bot.command("go", async () => {
      for (const text of ["so far", "long"]) await caught(edit(driver, bot, USER, text));
    });
    await poll();
    await telegram.pushUpdate(go());
    skip(10_000);
    expect(events.of("reply.lost")).toMatchObject([
      { method: "editMessageText", reason: "message_too_long" },
    ]);
    expect(await chat()).toHaveLength(1);
  });

  test("a late reply can be lost too, and a flush after the stop tells of it", async () => {
    const { telegram, events, bot, poll, chat } = await watched(driver);
    const later = gate();
    let work;
    bot.command("go", (context) => {
      work = later.opened.then(() => caught(bot.reply(context, "markup")));
    });
    await poll();
    await telegram.pushUpdate(go());
    later.open();
    await work;
    await bot.stop();
    await events.waitFor("bot.shutdown");
    expect(await chat()).toMatchObject([{ text: expect.stringContaining("was lost") }]);
  });

  test.each(["thrown", "captured"])("a refusal that is %s is that error, and no lost reply", async (how) => {
    const { telegram, events, bot, poll, skip, chat, takeUnhandled } = await watched(driver);
    bot.command("go", async (context) => {
      const sending = Promise.resolve(bot.reply(context, "markup"));
      await (how === "thrown" ? sending : sending.catch(captureError));
    });
    await poll();
    await telegram.pushUpdate(go());
    await takeUnhandled();
    skip(10_000);
    expect(events.of("reply.lost")).toEqual([]);
    expect((await chat()).map(({ text }) => text.match(/🟠/g).length)).toEqual([1]);
  });

  test("a caught refusal for the staff's chat names its handler, and is a silent note", async () => {
    const { telegram, events, bot, poll, skip, chat } = await watched(driver);
    const report = (context) => caught(bot.send(STAFF, "nowhere")).then(() => bot.reply(context, "Done"));
    bot.command("go", named("report", report));
    await poll();
    await telegram.pushUpdate(go());
    skip(10_000);
    expect(await events.waitFor("request.stop", { chatId: STAFF })).toMatchObject({ handler: "report" });
    expect(events.of("reply.lost")).toEqual([]);
    expect(await chat()).toMatchObject([
      { disable_notification: true, text: expect.stringMatching(/"report".*chat_not_found/) },
    ]);
  });

  test("a refusal outside any update keeps Telegram's description", async () => {
    const { bot, history, expectSilence } = await watched(driver);
    for (const chat of [1, 2]) await caught(bot.send(chat, "odd"));
    const [total] = await history.query("totals", { series: "request" });
    expect(descriptionsOf(total)).toEqual({ "Bad Request: SOMETHING_NEW": 2 });
    await expectSilence();
  });

  test("near misses of a lost reply are quiet", async () => {
    const { telegram, events, bot, listen, skip, expectSilence } = await watched(driver);
    const [waited, overtaken] = [gate(), gate()];
    let retry;
    const broadcast = async (text) => {
      for (let chat = 11; chat < 16; chat++) await caught(bot.send(chat, text));
    };
    const misses = {
      routine: (context) => caught(bot.reply(context, "blocked")),
      fallback: (context) => caught(bot.reply(context, "markup")).then(() => bot.reply(context, "plain")),
      blockers: () => broadcast("blocked"),
      strangers: () => broadcast("nowhere"),
      relay: () => caught(bot.send(21, "blocked")),
      async streamed() {
        // 105 is this one's own chat, as it is the sixth.
        for (const text of ["so far", "markup", "flood", "all of it"])
          await caught(edit(driver, bot, 105, text));
      },
      async overtaken(context) {
        telegram.expect("sendMessage", () => overtaken.opened.then(() => REFUSALS.markup));
        const slow = caught(bot.reply(context, "slow"));
        await telegram.waitForCall("sendMessage", { text: "slow" });
        await bot.reply(context, "newer");
        overtaken.open();
        await slow;
      },
      async retried(context) {
        await caught(bot.reply(context, "flood"));
        retry = waited.opened.then(() => bot.reply(context, "at last"));
      },
    };
    for (const [name, handler] of Object.entries(misses)) bot.command(name, handler);
    await listen();
    // Each has a chat of its own, or one's reply would make up for another's.
    for (const [index, name] of Object.keys(misses).entries())
      await telegram.pushUpdate(updates.command(name, { from: { id: 100 + index } }));
    skip(20_000);
    expect(events.of("reply.lost")).toEqual([]);
    waited.open();
    await retry;
    await expectSilence();
  });

  test("each payment that throws rings once, with its user, amount and charge", async () => {
    const { telegram, events, bot, poll, chat, listed, takeUnhandled } = await watched(driver);
    onPayment(driver, bot, async () => {
      throw new Error("out of stock");
    });
    await poll();
    for (const id of [1, 2, 3]) {
      const invoice = { payload: PRIVATE_WORDS, currency: "EUR", total_amount: 450 };
      const more = { from: { id }, successful_payment: { telegram_payment_charge_id: `stx-${id}` } };
      await telegram.pushUpdate(updates.payment(invoice, more));
    }
    await takeUnhandled();
    expect(events.of("payment")).toMatchObject(
      [1, 2, 3].map((userId) => ({
        state: "failed",
        currency: "EUR",
        amount: 450,
        userId,
        handler: "deliver",
      })),
    );
    const messages = await chat();
    expect(messages.filter((one) => one.disable_notification)).toEqual([]);
    expect(messages.flatMap(({ text }) => text.split("\n\n"))).toEqual(
      [1, 2, 3].map((id) =>
        expect.stringMatching(`(?:out of stock)[^]*User ${id} paid 4.50 EUR[^]*stx-${id}`),
      ),
    );
    expect((await listed({ payments: true }))[0].payment).toMatchObject({
      state: "failed",
      chargeId: "stx-3",
    });
  });

  test("a payment with no message in a minute is a silent note", async () => {
    const { telegram, events, bot, listen, skip, chat, listed } = await watched(driver);
    onPayment(driver, bot, () => bot.send(STAFF, "sold"));
    await listen();
    await telegram.pushUpdate(updates.payment("tea"));
    skip(20_000);
    expect(events.of("payment")).toEqual([]);
    skip(40_000);
    expect(events.of("payment")).toMatchObject([{ state: "unconfirmed", userId: USER, handler: "deliver" }]);
    expect(await listed()).toMatchObject([{ payment: { state: "unconfirmed", amount: 100 } }]);
    const notes = (await chat()).filter(({ text }) => text.includes("100 Stars"));
    expect(notes).toMatchObject([{ disable_notification: true }]);
  });

  test("a payment that is answered at once or by a worker, and a renewal, are quiet", async () => {
    const { telegram, events, bot, listen, expectSilence } = await watched(driver);
    let thanks = true;
    onPayment(driver, bot, (context) => thanks && bot.reply(context, "thanks"));
    await listen();
    await telegram.pushUpdate(updates.payment("tea", { from: { id: 1 } }));
    thanks = false;
    await telegram.pushUpdate(updates.payment("tea", { from: { id: 2 } }));
    await telegram.pushUpdate(updates.renewal("club", { from: { id: 3 } }));
    await bot.send(2, "your tea");
    await expectSilence();
    expect(events.of("payment")).toMatchObject([
      { userId: 1, state: "confirmed" },
      { userId: 2, state: "confirmed" },
      { userId: 3, state: "unconfirmed", renewal: true },
    ]);
  });
});

function edit({ framework }, { native }, chat_id, text) {
  if (framework === "grammy") return native.api.editMessageText(chat_id, 1, text);
  if (framework === "telegraf") return native.telegram.editMessageText(chat_id, 1, undefined, text);
  if (native.editMessageText) return native.editMessageText(text, { chat_id, message_id: 1 });
  return native.api.editMessageText({ chat_id, message_id: 1, text });
}

/** GramIO does not count a payment as a message. */
function onPayment({ framework }, bot, handler) {
  if (framework === "gramio") bot.native.on("successful_payment", named("deliver", handler));
  else bot.onMessage(named("deliver", handler));
}
