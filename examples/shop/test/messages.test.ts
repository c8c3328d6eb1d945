import { updates } from "gramscope/testing";
import { expect } from "vitest";
import { CUSTOMER, replies, test } from "./fixtures.js";

test.for([
  { text: "Opening hours", handler: "hears:Opening hours", reply: "We ship from Monday to Friday, 9 to 5." },
  { text: "How much is rooibos?", handler: "hears:/^how much is (\\w+)/i", reply: "Rooibos: €4.00 a tin" },
  { text: "Lovely weather", handler: "notUnderstood", reply: "Sorry, I did not get that. Try /help." },
  { text: "/nonsense", handler: "notUnderstood", reply: "Sorry, I did not get that. Try /help." },
])("$text goes to $handler", async ({ text, handler, reply }, { telegram }) => {
  telegram.expect("sendMessage");

  const update = await telegram.pushUpdate(updates.text(text));

  expect(update).toMatchObject({ type: "message", outcome: "handled", handler });
  expect(replies(telegram)).toEqual([reply]);
});

test("an inline query finds teas by their first letters", async ({ telegram }) => {
  telegram.expect("answerInlineQuery");

  const update = await telegram.pushUpdate(updates.inlineQuery("Sen"));

  expect(update).toMatchObject({ type: "inline_query", outcome: "handled", handler: "on:inline_query" });
  expect(telegram.callsTo("answerInlineQuery")).toMatchObject([{ results: [{ title: "Sencha" }] }]);
});

test("a location is kept, and a live one is followed in silence", async ({ telegram, store }) => {
  telegram.expect("sendMessage");
  const shared = updates.location(52.52, 13.4);
  const location = { latitude: 52.53, longitude: 13.41 };

  const first = await telegram.pushUpdate(shared);
  expect(first).toMatchObject({ outcome: "handled", handler: "on:message:location" });
  expect(store.customer(CUSTOMER).location).toEqual({ latitude: 52.52, longitude: 13.4 });

  // An update that has no builder is a plain object.
  const moved = await telegram.pushUpdate({ edited_message: { ...shared.message, location } });
  expect(moved).toMatchObject({ outcome: "handled", handler: "on:edited_message:location" });
  expect(store.customer(CUSTOMER).location).toEqual(location);
});

test("of a photo, the largest size is kept", async ({ telegram, store }) => {
  telegram.expect("sendMessage");
  const photo = [{ file_id: "small" }, { file_id: "large" }];

  const update = await telegram.pushUpdate(updates.media("photo", { photo }));

  expect(update).toMatchObject({ outcome: "handled", handler: "on:message:photo" });
  expect(store.customer(CUSTOMER).doorPhoto).toBe("large");
});

test("other media go to the catch-all", async ({ telegram }) => {
  telegram.expect("sendMessage");

  const update = await telegram.pushUpdate(updates.media("voice"));

  expect(update).toMatchObject({ outcome: "handled", handler: "notUnderstood" });
});

test("an edited command orders nothing", async ({ telegram, store }) => {
  telegram.expect("sendMessage");

  const update = await telegram.pushUpdate(updates.edit("/order sencha 3", { message_id: 5 }));

  expect(update).toMatchObject({
    type: "edited_message",
    outcome: "handled",
    handler: "on:edited_message:text",
  });
  expect(telegram.callsTo("sendMessage")).toMatchObject([{ reply_parameters: { message_id: 5 } }]);
  expect(store.orders("draft")).toEqual([]);
});

// Nothing is expected here, so any call would fail the test.
test("chatter in a group is unhandled", async ({ telegram }) => {
  const update = await telegram.pushUpdate(updates.text("Lovely weather", { chat: { type: "group" } }));

  expect(update?.outcome).toBe("unhandled");
  expect(update?.handler).toBeUndefined();
});
