import { updates } from "gramscope/testing";
import { expect } from "vitest";
import { CUSTOMER, replies, test } from "./fixtures.js";

test.beforeEach(async ({ telegram }) => {
  telegram.stub();
  await telegram.pushUpdate(updates.command("order sencha 2"));
  await telegram.press("Confirm");
  await telegram.press("Pay now");
});

test("paying records the charge and thanks the customer", async ({ telegram, store }) => {
  const { receipt } = await telegram.pay();

  expect(receipt).toMatchObject({ currency: "EUR", total_amount: 1250 });
  expect(store.order(1)?.chargeId).toBe(receipt?.telegram_payment_charge_id);
  expect(replies(telegram).at(-1)).toBe("Order 1 is paid. Thank you!");
});

test("an order cannot be paid twice", async ({ telegram }) => {
  await telegram.pay();

  expect(await telegram.pay()).toMatchObject({ paid: false, errorMessage: "That order has nothing to pay." });
});

test("nobody else can pay for it", async ({ telegram }) => {
  await telegram.pushUpdate(updates.preCheckout("1", { from: { id: 7 } }));

  expect(telegram.callsTo("answerPreCheckoutQuery")).toMatchObject([{ ok: false }]);
});

test("a payment counts even if the customer was banned meanwhile", async ({ telegram, store }) => {
  store.customer(CUSTOMER).banned = true;

  await telegram.pushUpdate(updates.payment("1"));

  expect(store.order(1)?.chargeId).toBeDefined();
});

test("a payment for no order is an error, so that somebody hears of it", async ({ telegram }) => {
  expect(await telegram.pushUpdate(updates.payment("99"))).toMatchObject({ outcome: "error" });
});
