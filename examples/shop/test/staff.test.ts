import { updates } from "gramscope/testing";
import { expect } from "vitest";
import { CLERK, CUSTOMER, replies, test } from "./fixtures.js";

const byClerk = { from: { id: CLERK } };

test("the staff bot ignores all but the staff", async ({ staffTelegram }) => {
  const update = await staffTelegram.pushUpdate(updates.command("next"));

  expect(update).toMatchObject({ bot: staffTelegram.botId, outcome: "halted", haltedBy: "staffOnly" });
});

test("/next shows a confirmed order and where it goes", async ({ staffTelegram, draft }) => {
  staffTelegram.expect("sendMessage", 2);
  staffTelegram.expect("sendLocation");

  await staffTelegram.pushUpdate(updates.command("next", byClerk));
  draft.state = "confirmed";
  draft.customer.location = { latitude: 52.52, longitude: 13.4 };
  const update = await staffTelegram.pushUpdate(updates.command("next", byClerk));

  expect(update).toMatchObject({ outcome: "handled", handler: "command:next" });
  expect(replies(staffTelegram)).toEqual(["Nothing to ship.", "Order 1: 2 × Sencha, €12.50"]);
  expect(staffTelegram.callsTo("sendLocation")).toMatchObject([{ latitude: 52.52, longitude: 13.4 }]);
});

test("shipping is the staff bot's update, and the shop bot's request", async ({
  staffTelegram,
  telegram,
  events,
  draft,
}) => {
  staffTelegram.expect("answerCallbackQuery");
  telegram.expect("sendMessage");
  draft.state = "confirmed";

  const update = await staffTelegram.pushUpdate(updates.buttonPress("ship:1", byClerk));

  expect(update).toMatchObject({ bot: staffTelegram.botId, handler: "callbackQuery:/^ship:(\\d+)$/" });
  expect(telegram.callsTo("sendMessage")).toEqual([{ chat_id: CUSTOMER, text: "Order 1 is on its way." }]);
  // `events` hears only the shop bot.
  await events.waitFor("request.stop", { method: "sendMessage", bot: telegram.botId });
  expect(events.of("update.start")).toEqual([]);
});

test("/ban on one bot closes the other to that customer", async ({ staffTelegram, telegram }) => {
  staffTelegram.expect("sendMessage");
  telegram.expect("sendMessage");

  const ban = await staffTelegram.pushUpdate(updates.command(`ban ${CUSTOMER}`, byClerk));
  const visit = await telegram.pushUpdate(updates.command("start"));

  expect(ban).toMatchObject({ outcome: "handled", handler: "command:ban" });
  expect(visit).toMatchObject({ outcome: "halted", haltedBy: "denyBanned" });
});
