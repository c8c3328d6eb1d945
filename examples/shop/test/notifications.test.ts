import { telegramError } from "gramscope/testing";
import { expect } from "vitest";
import { REMIND_AFTER, sendReminders } from "../notifications.js";
import { assam } from "../teas.js";
import { CUSTOMER, replies, test } from "./fixtures.js";

test("an old draft gets one reminder, outside any update", async ({
  telegram,
  events,
  shop,
  store,
  draft,
}) => {
  const due = draft.draftedAt + REMIND_AFTER;
  await sendReminders(shop.api, store, due - 1);

  telegram.expect("sendMessage");
  await sendReminders(shop.api, store, due);
  await sendReminders(shop.api, store, due);

  expect(replies(telegram)).toEqual(["Still thinking it over? Order 1: 2 × Sencha, €12.50."]);
  const request = await events.waitFor("request.stop", { method: "sendMessage", ok: true });
  expect(request.updateId).toBeUndefined();
});

test("a customer who blocked the bot is counted, and holds nobody up", async ({
  telegram,
  events,
  shop,
  store,
}) => {
  store.draft(store.customer(CUSTOMER), assam, 1);
  const last = store.draft(store.customer(42), assam, 1);
  telegram.expect("sendMessage", telegramError(403, "Forbidden: bot was blocked by the user"));
  telegram.expect("sendMessage");

  await sendReminders(shop.api, store, last.draftedAt + REMIND_AFTER);

  const sends = events.of("request.stop").filter(({ method }) => method === "sendMessage");
  expect(sends).toMatchObject([{ ok: false, reason: "blocked" }, { ok: true }]);
});
