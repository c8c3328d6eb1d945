import { updates } from "gramscope/testing";
import { expect } from "vitest";
import { MESSAGES_PER_MINUTE } from "../shop-bot.js";
import { CUSTOMER, replies, test } from "./fixtures.js";

test("each middleware shows under its name, in order", async ({ telegram, events }) => {
  telegram.expect("sendMessage");

  await telegram.pushUpdate(updates.command("help"));

  const names = events.of("middleware.start").map((event) => event.middleware);
  expect(names).toEqual(["audit", "rateLimit", "loadCustomer", "denyBanned"]);
  expect(events.of("warning")).toEqual([]);
});

test("a button press is logged, even one that nobody handles", async ({ telegram, logger }) => {
  const update = await telegram.pushUpdate(updates.buttonPress("retired"));

  expect(update).toMatchObject({ outcome: "unhandled" });
  expect(logger.info.mock.calls).toEqual([[{ userId: CUSTOMER, button: "retired" }, "button pressed"]]);
});

test("an update from no user has no customer, and halts", async ({ telegram }) => {
  const update = await telegram.pushUpdate({ poll: { id: "1", question: "Milk first?", options: [] } });

  expect(update).toMatchObject({ type: "poll", outcome: "halted", haltedBy: "loadCustomer" });
});

test("a banned customer reaches no handler", async ({ telegram, events, store }) => {
  telegram.expect("sendMessage");
  store.customer(CUSTOMER).banned = true;

  const update = await telegram.pushUpdate(updates.command("order sencha"));

  expect(update).toMatchObject({ outcome: "halted", haltedBy: "denyBanned" });
  expect(events.of("handler.start")).toEqual([]);
  expect(replies(telegram)).toEqual(["Your account is closed."]);
});

test("a flood is halted with one warning, for that user and that minute", async ({ telegram, clock }) => {
  telegram.stub("sendMessage");
  const send = (id = CUSTOMER) => telegram.pushUpdate(updates.command("help", { from: { id } }));
  for (let sent = 0; sent < MESSAGES_PER_MINUTE; sent++) await send();

  expect(await send()).toMatchObject({ outcome: "halted", haltedBy: "rateLimit" });
  expect(await send()).toMatchObject({ outcome: "halted", haltedBy: "rateLimit" });
  expect(replies(telegram).slice(MESSAGES_PER_MINUTE)).toEqual(["Too many messages. Please wait a minute."]);

  expect(await send(42)).toMatchObject({ outcome: "handled" });
  clock.now += 60_000;
  expect(await send()).toMatchObject({ outcome: "handled" });
});
