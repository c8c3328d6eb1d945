import { InlineKeyboard, Keyboard } from "grammy";
import { telegramError, updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { fakeTelegram } from "../support/telegram.js";
import { observedBot } from "./support.js";

async function running(options = {}) {
  const telegram = await fakeTelegram(options);
  const bot = observedBot(telegram);
  const seen = [];
  bot.use((context, next) => seen.push(context.update) && next());
  bot.catch(() => {});
  const start = () => void bot.start();
  return { telegram, bot, api: bot.api, seen, start };
}

const menu = (label, data) => ({ reply_markup: new InlineKeyboard().text(label, data) });

describe("press", () => {
  test("takes the newest button with the label, with its message and the user of its chat", async () => {
    const { telegram, api, seen, start } = await running();
    start();
    await api.sendMessage(7, "Old", menu("Next", "old"));
    const sent = await api.sendPhoto(7, "file-1", menu("Next", "new"));
    await api.sendMessage(8, "Other", menu("Next", "other"));

    await telegram.press("Next", { from: { id: 7 } });
    await telegram.press(/^Ne/);

    expect(seen[0].callback_query).toMatchObject({ data: "new", from: { id: 7 } });
    expect(seen[0].callback_query.message).toEqual(sent);
    expect(seen[1].callback_query).toMatchObject({ data: "other", from: { id: 8 } });
  });

  test("follows edits and deletions, and lists the labels when none fits", async () => {
    const { telegram, api, seen, start } = await running();
    start();
    const { message_id } = await api.sendMessage(7, "Page 1", menu("Next", "2"));
    await api.editMessageText(7, message_id, "Page 2", menu("Back", "1"));
    await expect(telegram.press("Next")).rejects.toThrow("sees no button 'Next'. They see: [ 'Back' ]");
    await telegram.press("Back");
    expect(seen[0].callback_query).toMatchObject({ data: "1", message: { text: "Page 2" } });
    await api.deleteMessage(7, message_id);
    await expect(telegram.press("Back")).rejects.toThrow("They see: []");
  });

  test("finds buttons under a copy, under a stubbed result and in a rich message", async () => {
    const { telegram, api, seen, start } = await running();
    start();
    telegram.stub("sendMessage", { message_id: 77 });
    await api.copyMessage(7, 8, 1, menu("Copy", "a"));
    await api.sendMessage(7, "x", menu("Stub", "b"));
    const buttons = [{ text: ["Ri", { type: "bold", text: "ch" }], callback_data: "c" }];
    await api.sendRichMessage(7, { blocks: [{ type: "buttons", buttons }] });
    for (const label of ["Copy", "Stub", "Rich"]) await telegram.press(label);
    expect(seen.map(({ callback_query }) => callback_query.data)).toEqual(["a", "b", "c"]);
  });

  test("shows an ephemeral message's buttons to its receiver alone", async () => {
    const { telegram, api, seen, start } = await running();
    start();
    const ephemeral_message_parameters = { receiver_user_id: 7 };
    const sent = await api.sendMessage(-5, "x", { ephemeral_message_parameters, ...menu("One", "1") });
    const address = { chat_id: -5, receiver_user_id: 7, ephemeral_message_id: sent.ephemeral_message_id };
    await api.raw.editEphemeralMessageText({ ...address, text: "y", ...menu("Two", "2") });

    await expect(telegram.press("Two", { from: { id: 8 } })).rejects.toThrow("They see: []");
    await telegram.press("Two");
    const message = { message_id: 0, ephemeral_message_id: sent.ephemeral_message_id, text: "y" };
    expect(seen[0].callback_query).toMatchObject({ from: { id: 7 }, message });
    await api.raw.deleteEphemeralMessage(address);
    await expect(telegram.press("Two")).rejects.toThrow("They see: []");
  });

  test("sends the text of a reply keyboard's button, until the keyboard is removed", async () => {
    const { telegram, api, seen, start } = await running();
    start();
    await api.sendMessage(7, "x", { reply_markup: new Keyboard().text("Hours").requestContact("Phone") });
    await api.sendMessage(7, "y");
    await telegram.press("Hours");
    expect(seen[0].message).toMatchObject({ text: "Hours", chat: { id: 7 }, from: { id: 7 } });
    await expect(telegram.press("Phone")).rejects.toThrow("is a request_contact button");
    await api.sendMessage(7, "z", { reply_markup: { remove_keyboard: true } });
    await expect(telegram.press("Hours")).rejects.toThrow("They see: []");
  });
});

describe("pay", () => {
  const prices = [450, 50].map((amount) => ({ label: "Tea", amount }));
  const invoice = (api) => api.sendInvoice(7, "Tea", "One tin", "order:1", "EUR", prices);
  const purchase = { currency: "EUR", total_amount: 500, invoice_payload: "order:1" };

  test("takes an invoice through its checkout to its payment", async () => {
    const { telegram, bot, api, seen, start } = await running({ strict: true });
    bot.on("pre_checkout_query", (context) => context.answerPreCheckoutQuery(true));
    bot.on("message:successful_payment", () => {});
    start();
    await expect(telegram.pay()).rejects.toThrow("no invoice");
    await invoice(api);
    await expect(telegram.pay({ from: { id: 8 } })).rejects.toThrow("no invoice");
    await expect(telegram.press("Pay")).rejects.toThrow("Use telegram.pay()");

    const { paid, receipt, update } = await telegram.pay();

    expect([paid, update.handler]).toEqual([true, "on:message:successful_payment"]);
    expect(seen).toMatchObject([
      { pre_checkout_query: { ...purchase, from: { id: 7 } } },
      { message: { chat: { id: 7 }, successful_payment: { ...purchase, ...receipt } } },
    ]);
    expect(receipt).not.toHaveProperty("is_recurring");
    telegram.verify();
  });

  test.each([
    ["declines", () => {}, { paid: false, errorMessage: "Sold out" }],
    ["answers too late", (telegram) => telegram.expireQuery(), { paid: false }],
  ])("takes no money if the bot %s", async (_, before, wanted) => {
    const { telegram, bot, api, seen, start } = await running();
    bot.on("pre_checkout_query", (context) => {
      before(telegram);
      return context.answerPreCheckoutQuery(false, "Sold out");
    });
    start();
    await invoice(api);
    expect(await telegram.pay()).toEqual({ ...wanted, update: expect.anything() });
    expect(seen).toHaveLength(1);
  });

  test("of a link with a period begins a subscription, which a renewal carries on", async () => {
    const { telegram, bot, api, start } = await running();
    bot.on("pre_checkout_query", (context) => context.answerPreCheckoutQuery(true));
    start();
    const monthly = { subscription_period: 2_592_000 };
    const link = await api.createInvoiceLink("Club", "Monthly", "club", "", "XTR", [prices[0]], monthly);
    expect(link).toMatch(/^https:\/\/t\.me\/\$/);

    const { receipt } = await telegram.pay();
    const { date, successful_payment: later } = updates.renewal(
      telegram.callsTo("createInvoiceLink")[0],
    ).message;

    expect(receipt).toMatchObject({ total_amount: 450, is_recurring: true, is_first_recurring: true });
    expect(later).toMatchObject({ invoice_payload: "club", total_amount: 450, is_recurring: true });
    expect(later).not.toHaveProperty("is_first_recurring");
    expect(later.subscription_expiration_date).toBeCloseTo(date + 2_592_000, -1);
    expect(later.telegram_payment_charge_id).not.toBe(receipt.telegram_payment_charge_id);
  });

  test("has builders that need only a payload", () => {
    const stars = { invoice_payload: "tip", currency: "XTR", total_amount: 100 };
    expect(updates.preCheckout("tip").pre_checkout_query).toMatchObject(stars);
    const successful_payment = { telegram_payment_charge_id: "c1" };
    expect(updates.payment("tip", { successful_payment }).message).toMatchObject({
      successful_payment: { ...stars, ...successful_payment },
    });
    expect(() => updates.payment({})).toThrow("updates.payment(): expected a payload");
  });
});

describe("a late answer", () => {
  const TOO_OLD = "Bad Request: query is too old and response timeout expired or query ID is invalid";

  test.each([
    ["answerCallbackQuery", "callback_query", updates.buttonPress("go")],
    ["answerInlineQuery", "inline_query", updates.inlineQuery("tea")],
    ["answerPreCheckoutQuery", "pre_checkout_query", updates.preCheckout("order:1")],
    ["answerShippingQuery", "shipping_query", { shipping_query: { id: "5" } }],
  ])("by %s is refused, and no other", async (method, kind, update) => {
    const { telegram, api } = await running();
    const answer = (id) => api.raw[method]({ [`${kind}_id`]: id, ok: true, results: [] });
    telegram.expireQuery(update);
    await telegram.pushUpdate(update, { wait: false });
    await telegram.pushUpdate({ [kind]: { id: "fresh" } }, { wait: false });

    await expect(answer(update[kind].id)).rejects.toMatchObject({ error_code: 400, description: TOO_OLD });
    expect(await answer("fresh")).toBe(true);
    telegram.verify();
  });

  test("to a join request is refused", async () => {
    const { telegram, api } = await running();
    telegram.expireQuery({ chat_join_request: { query_id: "5" } });
    const answer = { chat_join_request_query_id: "5", result: "approve" };
    await expect(api.raw.answerChatJoinRequestQuery(answer)).rejects.toThrow(TOO_OLD);
  });

  test("fails a strict test, unless the test gave it a 400", async () => {
    const { telegram, api } = await running({ strict: true });
    await telegram.pushUpdate(updates.buttonPress("go", { id: "1" }), { wait: false });
    telegram.expireQuery();
    telegram.expect("answerCallbackQuery", telegramError(400, TOO_OLD));
    await expect(api.answerCallbackQuery("1")).rejects.toThrow(TOO_OLD);
    telegram.verify();
    await expect(api.answerCallbackQuery("1")).rejects.toThrow(TOO_OLD);
    expect(telegram.verify).toThrow("The query had expired.");
    expect(() => telegram.expireQuery(updates.text("hi"))).toThrow("expected an update with a query");
  });
});
