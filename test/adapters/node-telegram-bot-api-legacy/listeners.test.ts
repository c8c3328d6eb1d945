import { instrument, named } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, test, vi } from "vitest";
import { gate } from "../../support/changes.js";
import { LINES, setUp, setUpBot } from "./support.js";

const handlersOf = (events) => events.of("handler.start").map(({ handler }) => handler);

function replyTo(messageId: number) {
  const { message } = updates.text("hi");
  return {
    message: { ...message, chat: { id: 1, type: "private" }, reply_to_message: { message_id: messageId } },
  };
}

describe.each(LINES)("%s", (line) => {
  test.each(["before", "after"])(
    "listeners from %s instrument() are named by their trigger",
    async (when) => {
      const { events, create } = await setUp(line);
      const bot = create();
      if (when === "after") instrument(bot);
      bot.on("message", () => {});
      bot.once(
        "text",
        named("first words", () => {}),
      );
      bot.addListener("text", () => {});
      bot.onText(/^hi/, () => {});
      bot.onText(/^bye/, () => {});
      bot.onReplyToMessage(1, 7, function takeAnswer() {});
      instrument(bot).processUpdate(replyTo(7));

      expect(handlersOf(events)).toEqual([
        "on:message",
        "first words",
        "on:text",
        "onText:/^hi/",
        "onReplyToMessage:takeAnswer",
      ]);
      expect(events.of("update.stop")).toMatchObject([{ outcome: "handled", via: "manual" }]);
      expect(events.of("warning")).toEqual([]);
    },
  );

  test("a pattern that is registered once updates flow stays out of the name", async () => {
    const { events, bot } = await setUpBot(line);
    bot.processUpdate(updates.text("private words"));
    bot.onText(/private words/, function confirm() {});
    bot.processUpdate(updates.text("private words"));
    expect(events.of("update.stop")).toMatchObject([{ outcome: "unhandled" }, { handler: "onText:confirm" }]);
  });

  test("the bot's own events have no handlers", async () => {
    const { events, bot } = await setUpBot(line);
    const own = vi.fn();
    bot.on("order", own);
    bot.on("message", () => bot.emit("order", 1));
    bot.processUpdate(updates.text("hi"));
    bot.emit("order", 2);
    expect(own.mock.calls).toEqual([[1], [2]]);
    expect(handlersOf(events)).toEqual(["on:message"]);
  });

  test("listeners are called, listed and removed as they are without instrument()", async () => {
    const { create } = await setUp(line);
    const play = (bot) => {
      const log: unknown[] = [];
      const listener = (name: string, act = () => {}) =>
        Object.assign(
          function (this: { callback?: unknown }, message, extra) {
            log.push([
              name,
              this === bot,
              message.text,
              JSON.stringify(extra),
              bot.listeners("message").map(({ id }) => id),
            ]);
            act();
          },
          { id: name },
        );
      const [removed, onText, onReply] = ["removed", "onText", "onReply"].map((name) => listener(name));
      bot.once(
        "message",
        listener("once", () => bot.processUpdate(updates.text("nested"))),
      );
      bot.on(
        "message",
        listener("remover", () => bot.removeListener("message", removed)),
      );
      bot.on("message", removed);
      bot.once(
        "text",
        listener("adder", () => bot.onText(/hi/, listener("added"))),
      );
      bot.once("text", removed);
      bot.removeListener("text", removed);
      bot.onText(/h(i)/, onText);
      const id = bot.onReplyToMessage(1, 7, onReply);

      log.push(bot.processUpdate(replyTo(7)));
      log.push(
        bot.removeTextListener(/h(i)/).callback === onText,
        bot.removeReplyListener(id).callback === onReply,
      );
      bot.processUpdate(replyTo(7));
      bot.clearTextListeners();
      bot.onText(/hi/, listener("after clearing"));
      bot.removeAllListeners("message");
      bot.processUpdate(replyTo(7));
      return [...log, bot.eventNames(), Object.keys(bot)];
    };
    const expected = play(create());
    expect(expected.length).toBeGreaterThan(12);
    expect(play(instrument(create()))).toEqual(expected);
  });

  test("the update lasts until every listener has settled", async () => {
    const { events, bot } = await setUpBot(line);
    const [first, second] = [gate(), gate()];
    bot.on("message", async () => await first.opened);
    bot.on("text", () => second.opened.then(() => {}));
    expect(bot.processUpdate(updates.text("hi"))).toBeUndefined();

    first.open();
    await events.waitFor("handler.stop", { handler: "on:message" });
    expect(events.of("update.stop")).toEqual([]);
    second.open();
    await events.waitFor("update.stop", { outcome: "handled" });
    expect(events.of("handler.stop")).toHaveLength(2);
  });

  test("a promise from before the update is waited for, unless it has settled", async () => {
    const { events, bot } = await setUpBot(line);
    const older = gate();
    bot.on("message", () => older.opened);
    bot.processUpdate(updates.text("pending"));
    await bot.getMe();
    expect(events.of("update.stop")).toEqual([]);
    older.open();
    await events.waitFor("update.stop");

    bot.processUpdate(updates.text("settled"));
    expect(events.of("update.stop")).toHaveLength(2);
  });

  test("a throw reaches the caller at once, and ends the update when the other listeners have", async () => {
    const { events, bot } = await setUpBot(line);
    const held = gate();
    const error = new Error("boom");
    bot.on("message", async () => await held.opened);
    bot.on("text", () => {
      throw error;
    });
    expect(() => bot.processUpdate(updates.text("hi"))).toThrow(error);
    expect(events.of("handler.exception")).toMatchObject([{ handler: "on:text", culprit: true }]);
    expect(events.of("update.exception")).toEqual([]);

    held.open();
    expect(await events.waitFor("update.exception")).toMatchObject({
      outcome: "error",
      culprit: false,
      error,
    });
  });

  test("a thenable that a listener returns is never started", async () => {
    const { events, bot } = await setUpBot(line);
    const then = vi.fn();
    bot.on("message", () => ({ then }));
    bot.processUpdate(updates.text("hi"));
    await bot.getMe();
    expect(events.of("update.stop")).toHaveLength(1);
    expect(then).not.toHaveBeenCalled();
  });

  test("each request of a then() chain belongs to its own update", async () => {
    const { events, bot } = await setUpBot(line);
    bot.on("message", ({ text }) => {
      const send = () => bot.sendMessage(1, text);
      return send().then(send).then(send);
    });
    const ids = [1, 2, 3, 4];
    for (const id of ids) bot.processUpdate({ ...updates.text(`${id}`), update_id: id });
    await Promise.all(ids.map((updateId) => events.waitFor("update.stop", { updateId })));

    const requests = events.of("request.stop");
    expect(requests).toHaveLength(12);
    expect(requests.map(({ updateId }) => `${updateId}`)).toEqual(
      requests.map(({ payload }) => payload.text),
    );
  });
});
