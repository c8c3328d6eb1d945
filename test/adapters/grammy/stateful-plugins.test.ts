import { autoRetry } from "@grammyjs/auto-retry";
import { conversations, createConversation } from "@grammyjs/conversations";
import { Menu } from "@grammyjs/menu";
import { session } from "grammy";
import { floodWait, telegramError, updates } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { culprits, sends, setUp } from "./support.js";

/** Polls, and hands over one update at a time. Resolves to the events that ended them. */
async function play({ bot, telegram }, ...steps) {
  bot.catch(() => {});
  bot.start();
  const ends = [];
  for (const step of steps) ends.push(await telegram.pushUpdate(typeof step === "function" ? step() : step));
  return ends;
}

describe("a conversation", () => {
  async function talk(order, options = {}, prepare = () => {}) {
    const rig = await setUp();
    prepare(rig.telegram);
    rig.bot.use(conversations(options), createConversation(order, "order"));
    rig.bot.command("order", (context) => context.conversation.enter("order"));
    const ends = await play(rig, updates.command("order"), updates.text("tea"), updates.text("two"));
    return { ...rig, ends };
  }
  async function threeSteps(conversation, context) {
    await context.reply("What?");
    const what = await conversation.waitFor("message:text");
    await what.reply("How many?");
    const count = await conversation.waitFor("message:text");
    await conversation.external((outside) => outside.reply("Saving"));
    await context.reply(`${count.message.text} ${what.message.text}`);
  }

  it("has an event for each request on the wire and none for a replay, in the update that made it", async () => {
    const { telegram, events, ends } = await talk(threeSteps);
    const [first, second, third] = ends.map(({ updateId }) => updateId);

    expect(
      sends(events).map(({ payload, updateId, parent }) => [
        payload.text,
        updateId,
        parent.handler ?? parent.middleware,
      ]),
    ).toEqual([
      ["What?", first, "command:order"],
      ["How many?", second, "conversation:order"],
      ["Saving", third, "conversation:order"],
      ["two tea", third, "conversation:order"],
    ]);
    expect(telegram.callsTo("sendMessage")).toHaveLength(4);
    expect(ends.map(({ outcome }) => outcome)).toEqual(["handled", "handled", "handled"]);
    expect(events.of("warning")).toEqual([]);
  });

  it("shows each attempt of an auto-retry that is installed inside it", async () => {
    const retrying = (context, next) => {
      context.api.config.use(autoRetry());
      return next();
    };
    const { telegram, events } = await talk(threeSteps, { plugins: [retrying] }, (telegram) =>
      telegram.expect("sendMessage", floodWait(0.01)),
    );
    expect(sends(events).map(({ ok }) => ok)).toEqual([false, true, true, true, true]);
    expect(telegram.callsTo("sendMessage")).toHaveLength(5);
  });

  it("is the one culprit of an error in a later step", async () => {
    const { events, ends } = await talk(async (conversation) => {
      await conversation.wait();
      throw new Error("out of tea");
    });
    expect(ends.map(({ outcome }) => outcome)).toEqual(["handled", "error", "unhandled"]);
    expect(events.all.filter(({ culprit }) => culprit)).toMatchObject([{ middleware: "conversation:order" }]);
  });
});

describe("a session", () => {
  it("keeps its data, and is the culprit when its storage fails", async () => {
    const rig = await setUp();
    const stored = new Map();
    const storage = {
      read: async (key) => stored.get(key),
      write: async (key, value) =>
        value.count > 2 ? Promise.reject(new Error("disk full")) : stored.set(key, value),
      delete: async () => {},
    };
    rig.bot.use(session({ initial: () => ({ count: 0 }), storage }));
    rig.bot.on("message", (context) => context.reply(String(++context.session.count)));
    const ends = await play(rig, ...["a", "b", "c"].map((text) => updates.text(text)));

    expect(rig.telegram.callsTo("sendMessage").map(({ text }) => text)).toEqual(["1", "2", "3"]);
    expect(ends.map(({ outcome }) => outcome)).toEqual(["handled", "handled", "error"]);
    expect(culprits(rig.events)).toEqual(["middleware.exception"]);
    expect(rig.events.of("middleware.exception")).toMatchObject([{ middleware: "session", halted: false }]);
  });
});

describe("a menu", () => {
  it("has an event for each call that it makes for a button, and the button is its handler", async () => {
    const rig = await setUp();
    const { bot, telegram, events } = rig;
    const menu = new Menu("shop").text("Refresh", (context) => context.menu.update({ immediate: true }));
    bot.use(menu);
    bot.command("shop", (context) => context.reply("Shop", { reply_markup: menu }));
    telegram.stub("editMessageReplyMarkup", telegramError(400, "Bad Request: message is not modified"));
    const button = () => telegram.callsTo("sendMessage")[0].reply_markup.inline_keyboard[0][0];
    const [, { updateId, ...end }] = await play(rig, updates.command("shop"), () =>
      updates.buttonPress(button().callback_data),
    );
    await events.waitFor("request.stop", { method: "answerCallbackQuery", updateId, ok: true });

    expect(end).toMatchObject({ handler: "menu:shop:Refresh", outcome: "error" });
    expect(sends(events)[0].payload.reply_markup.inline_keyboard).toEqual([[button()]]);
    expect(events.of("request.stop").filter((event) => !event.ok)).toMatchObject([
      { reason: "not_modified", updateId },
    ]);
    expect(events.of("request.start").filter((event) => event.updateId === updateId)).toHaveLength(2);
    expect(culprits(events)).toEqual(["handler.exception"]);
  });
});
