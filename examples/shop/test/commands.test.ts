import { updates } from "gramscope/testing";
import { expect } from "vitest";
import { publishMenus } from "../shop-bot.js";
import { CUSTOMER, replies, test } from "./fixtures.js";

const inGroup = { chat: { type: "group" } } as const;

test("/start sends two replies in order, the second with a keyboard", async ({ telegram }) => {
  telegram.expect("sendMessage", 2);

  const update = await telegram.pushUpdate(updates.command("start", { from: { first_name: "Ada" } }));

  expect(update).toMatchObject({ outcome: "handled", handler: "command:start" });
  expect(telegram.callsTo("sendMessage")).toMatchObject([
    { chat_id: CUSTOMER, text: "Welcome, Ada!" },
    { reply_markup: { keyboard: [[{ text: "Opening hours" }, { request_location: true }]] } },
  ]);
});

test.for([
  ["order sencha 2", "Order 1: 2 × Sencha, €12.50?"],
  ["order Assam", "Order 1: 1 × Assam, €4.50?"],
  ["order sencha 0", "Name a tea and 1 to 9 tins, as in /order sencha 2."],
  ["order coffee", "Name a tea and 1 to 9 tins, as in /order sencha 2."],
  ["order", "Name a tea and 1 to 9 tins, as in /order sencha 2."],
] as const)("/%s is counted without its arguments", async ([command, reply], { telegram }) => {
  telegram.expect("sendMessage");

  const update = await telegram.pushUpdate(updates.command(command));

  expect(update).toMatchObject({ outcome: "handled", handler: "command:order" });
  expect(replies(telegram)).toEqual([reply]);
});

test("in a group, /help@bot is answered only if it names this bot", async ({ telegram }) => {
  telegram.expect("sendMessage");

  const ours = await telegram.pushUpdate(updates.command(`help@${telegram.me.username}`, inGroup));
  const theirs = await telegram.pushUpdate(updates.command("help@other_bot", inGroup));

  expect(ours).toMatchObject({ outcome: "handled", handler: "command:help" });
  expect(theirs).toMatchObject({ outcome: "unhandled" });
});

test("a command of private chats is unhandled in a group", async ({ telegram }) => {
  const update = await telegram.pushUpdate(updates.command("order sencha", inGroup));

  expect(update).toMatchObject({ outcome: "unhandled" });
});

test.for([
  ["ayuda", "command:help"],
  ["pedir sencha", "command:order"],
] as const)("/%s is counted as %s", async ([command, handler], { telegram }) => {
  telegram.expect("sendMessage");

  const update = await telegram.pushUpdate(updates.command(command, { from: { language_code: "es" } }));

  expect(update).toMatchObject({ outcome: "handled", handler });
});

test("the hidden /whoami has a name like any other command", async ({ telegram }) => {
  telegram.expect("sendMessage");

  const update = await telegram.pushUpdate(updates.command("whoami", { from: { id: 42 } }));

  expect(update).toMatchObject({ outcome: "handled", handler: "command:whoami" });
  expect(replies(telegram)).toEqual(["Your customer number is 42."]);
});

test("each scope and language gets a menu, and none lists /whoami", async ({ telegram, shop }) => {
  const menus: Record<string, string[]> = {};
  telegram.expect("setMyCommands", 4, (body) => {
    const { scope, language_code = "any", commands } = body as unknown as Menu;
    menus[`${scope.type}, ${language_code}`] = commands.map(({ command }) => command);
  });

  await publishMenus(shop.api);

  expect(menus).toEqual({
    "default, any": ["teas", "help"],
    "default, es": ["tes", "ayuda"],
    "all_private_chats, any": ["teas", "order", "receipts", "help"],
    "all_private_chats, es": ["tes", "pedir", "recibos", "ayuda"],
  });
});

interface Menu {
  scope: { type: string };
  language_code?: string;
  commands: { command: string }[];
}
