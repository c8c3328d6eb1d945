import { type Api, GrammyError } from "grammy";
import { type Customer, type Store, summary } from "./store.js";

export const REMIND_AFTER = 60 * 60_000;

/** Writes to a customer who did not just write to us, and may have blocked the bot since. */
export async function notify(api: Api, customer: Customer, text: string): Promise<void> {
  try {
    await api.sendMessage(customer.id, text);
  } catch (error) {
    // Caught or not, gramscope counts the refusal, with the reason `blocked`.
    if (!(error instanceof GrammyError && error.error_code === 403)) throw error;
  }
}

/** Reminds customers, once, of the orders that they left unconfirmed. A timer calls it, outside any update. */
export async function sendReminders(api: Api, store: Store, now = Date.now()): Promise<void> {
  for (const order of store.orders("draft")) {
    if (order.reminded || now - order.draftedAt < REMIND_AFTER) continue;
    order.reminded = true;
    await notify(api, order.customer, `Still thinking it over? ${summary(order)}.`);
  }
}
