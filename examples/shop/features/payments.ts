import { Composer } from "grammy";
import { instrument } from "gramscope";
import type { ShopContext } from "../context.js";
import { type Order, type Store, summary } from "../store.js";

const NOT_DUE = "That order has nothing to pay.";

/** Sends invoices and checks them out. Without a provider's token, customers pay at the door. */
export function checkout(providerToken: string | undefined): Composer<ShopContext> {
  const composer = instrument(new Composer<ShopContext>());

  composer.callbackQuery(/^pay:(\d+)$/, async (ctx) => {
    const order = dueOrder(ctx, ctx.match[1]);
    if (!order) return ctx.answerCallbackQuery(NOT_DUE);
    if (!providerToken) return ctx.answerCallbackQuery("Please pay at the door.");
    await ctx.answerCallbackQuery();
    const prices = [{ label: order.tea.name, amount: order.tins * order.tea.cents }];
    return ctx.replyWithInvoice(`Order ${order.id}`, summary(order), String(order.id), "EUR", prices, {
      provider_token: providerToken,
    });
  });

  // An invoice can be paid more than once, so this is the last chance to say no. Telegram waits 10 s.
  composer.on("pre_checkout_query", (ctx) =>
    dueOrder(ctx, ctx.preCheckoutQuery.invoice_payload)
      ? ctx.answerPreCheckoutQuery(true)
      : ctx.answerPreCheckoutQuery(false, NOT_DUE),
  );
  return composer;
}

/** Goes before the rate limit and the ban, because the money has been taken already. */
export function recordPayments(store: Store): Composer<ShopContext> {
  const composer = instrument(new Composer<ShopContext>());
  composer.on("message:successful_payment", (ctx) => {
    const { invoice_payload, telegram_payment_charge_id } = ctx.msg.successful_payment;
    const order = store.order(Number(invoice_payload));
    if (!order) throw new Error(`Payment ${telegram_payment_charge_id} is for no order`);
    order.chargeId = telegram_payment_charge_id;
    return ctx.reply(`Order ${order.id} is paid. Thank you!`);
  });
  return composer;
}

function dueOrder(ctx: ShopContext, id: string | undefined): Order | undefined {
  const order = ctx.store.order(Number(id));
  return order?.customer === ctx.customer && order.state === "confirmed" && !order.chargeId
    ? order
    : undefined;
}
