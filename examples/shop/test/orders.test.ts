import { telegramError, updates } from "gramscope/testing";
import { expect } from "vitest";
import { assam } from "../teas.js";
import { CUSTOMER, replies, test } from "./fixtures.js";

const CONFIRM = "callbackQuery:/^confirm:(\\d+)$/";

test("a button under /teas offers one tin", async ({ telegram }) => {
  telegram.expect("sendMessage", 2);
  telegram.expect("answerCallbackQuery");

  await telegram.pushUpdate(updates.command("teas"));
  const update = await telegram.press("Assam");

  expect(update).toMatchObject({ outcome: "handled", handler: "callbackQuery:/^buy:(\\w+)$/" });
  const buttons = (...data: string[]) => ({
    inline_keyboard: [data.map((callback_data) => ({ callback_data }))],
  });
  expect(telegram.callsTo("sendMessage")).toMatchObject([
    { reply_markup: buttons("buy:assam", "buy:rooibos", "buy:sencha") },
    { text: "Order 1: 1 × Assam, €4.50?", reply_markup: buttons("confirm:1", "cancel:1") },
  ]);
});

test("confirming edits the offer, and pins the message that it then sends", async ({ telegram, draft }) => {
  telegram.stub();
  telegram.stub("sendMessage", { message_id: 77 });
  const before = telegram.calls.length;

  const update = await telegram.pushUpdate(updates.buttonPress("confirm:1", { message: { message_id: 5 } }));

  expect(update).toMatchObject({ type: "callback_query", outcome: "handled", handler: CONFIRM });
  expect(telegram.calls.slice(before).filter(({ method }) => method !== "getUpdates")).toMatchObject([
    { method: "answerCallbackQuery" },
    { method: "editMessageText", body: { message_id: 5, text: "Order 1: 2 × Sencha, €12.50" } },
    { method: "sendMessage" },
    { method: "pinChatMessage", body: { message_id: 77 } },
  ]);
  expect(draft.state).toBe("confirmed");
});

test("cancelling deletes the offer", async ({ telegram, draft }) => {
  telegram.expect("answerCallbackQuery");
  telegram.expect("deleteMessage", (body) => {
    expect(body).toEqual({ chat_id: CUSTOMER, message_id: 5 });
  });

  const update = await telegram.pushUpdate(updates.buttonPress("cancel:1", { message: { message_id: 5 } }));

  expect(update).toMatchObject({ outcome: "handled", handler: "callbackQuery:/^cancel:(\\d+)$/" });
  expect(draft.state).toBe("cancelled");
});

test("an order cannot be settled by a stranger, nor twice", async ({ telegram, draft }) => {
  telegram.expect("answerCallbackQuery", 2);

  await telegram.pushUpdate(updates.buttonPress("confirm:1", { from: { id: 42 } }));
  expect(draft.state).toBe("draft");

  draft.state = "shipped";
  await telegram.pushUpdate(updates.buttonPress("cancel:1"));
  expect(draft.state).toBe("shipped");

  const refusal = { text: "That order is not open." };
  expect(telegram.callsTo("answerCallbackQuery")).toMatchObject([refusal, refusal]);
});

test("a refusal that escapes fails the update, and the bot goes on", async ({ telegram, events, draft }) => {
  telegram.stub();
  telegram.expect("editMessageText", telegramError(400, "Bad Request: message to edit not found"));

  const update = await telegram.pushUpdate(updates.buttonPress(`confirm:${draft.id}`));

  expect(update).toMatchObject({ outcome: "error", handler: CONFIRM, errorType: "GrammyError" });
  await events.waitFor("request.stop", { method: "editMessageText", reason: "message_not_found" });
  expect(await telegram.pushUpdate(updates.command("help"))).toMatchObject({ outcome: "handled" });
});

test("/receipts uploads the customer's own orders", async ({ telegram, store, draft }) => {
  telegram.expect("sendMessage");
  telegram.expect("sendDocument");
  store.draft(store.customer(42), assam, 1).state = "confirmed";

  await telegram.pushUpdate(updates.command("receipts"));
  expect(replies(telegram)).toEqual(["You have no orders yet."]);

  draft.state = "confirmed";
  const update = await telegram.pushUpdate(updates.command("receipts"));

  expect(update).toMatchObject({ outcome: "handled", handler: "command:receipts" });
  expect(telegram.callsTo("sendDocument")).toMatchObject([
    { document: { filename: "receipts.txt", data: Buffer.from("Order 1: 2 × Sencha, €12.50") } },
  ]);
});
