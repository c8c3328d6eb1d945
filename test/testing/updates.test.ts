import { Api, Context } from "grammy";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";

const contextOf = (update) => new Context(update, new Api("1:unused"), { id: 1, username: "shop_bot" });

test.each([
  ["message:text", updates.text("hi")],
  ["message:entities:bot_command", updates.text("/start")],
  ["message:entities:bot_command", updates.text("try /help")],
  ["message:entities:url", updates.text("see https://shop.example")],
  ["edited_message:entities:mention", updates.edit("ask @ada_l")],
  ["message:caption_entities:hashtag", updates.media("photo", { caption: "#tea" })],
  ["message:document", updates.media("animation")],
  ["edited_message:text", updates.edit("hi")],
  ["message:location", updates.location(1, 2)],
  ["callback_query:data", updates.buttonPress("buy")],
  ["inline_query", updates.inlineQuery("hi")],
  ...["photo", "document", "video", "animation", "audio", "voice", "sticker"].map((kind) => [
    `message:${kind}`,
    updates.media(kind),
  ]),
])("grammY's filter %s matches the built update", (query, update) => {
  expect(contextOf(update).has(query)).toBe(true);
  expect(contextOf(update).from.id).toBe(1001);
});

test.each([
  ["buy 2 apples", "2 apples"],
  ["/buy", ""],
  ["buy@shop_bot 1", "1"],
  ["buy@other_bot", undefined],
])("the command %j has the arguments %j", (command, args) => {
  const context = contextOf(updates.command(command));
  context.hasCommand("buy");
  expect(context.match).toBe(args);
});

test("overrides set fields, and merge with the sender and the chat", () => {
  expect(updates.text("hi", { update_id: 3, date: 9, from: { id: 7, language_code: "es" } })).toMatchObject({
    update_id: 3,
    message: { date: 9, from: { id: 7, first_name: "Tester" }, chat: { id: 7, type: "private" } },
  });
  expect(updates.text("hi", { chat: { id: -5 } }).message.chat).toMatchObject({ id: -5, type: "supergroup" });
  expect(updates.text("hi", { chat: { type: "group" } }).message.chat.id).toBeLessThan(0);
  expect(updates.buttonPress("buy", { from: { id: 7 }, message: { message_id: 2 } })).toMatchObject({
    callback_query: { from: { id: 7 }, message: { message_id: 2, chat: { id: 7 }, from: { is_bot: true } } },
  });
});

test("a path is no command, and entities that the test gives stand", () => {
  expect(updates.text("/usr/bin").message).not.toHaveProperty("entities");
  expect(updates.text("/start", { entities: [] }).message.entities).toEqual([]);
});

test("each update has a higher id than the last", () => {
  const first = updates.text("hi");
  expect(updates.inlineQuery("hi").update_id).toBeGreaterThan(first.update_id);
});

test.each([
  [() => updates.command(""), 'expected a command such as "start"'],
  [() => updates.text({ text: "hi" }), "expected text, not an object"],
  [() => updates.media("picture"), "the kind must be one of photo,"],
])("a mistake is named: %$", (mistake, words) => {
  expect(mistake).toThrow(words);
});
