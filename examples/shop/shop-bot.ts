import { CommandGroup } from "@grammyjs/commands";
import { type Api, Bot } from "grammy";
import { instrument } from "gramscope";
import type { BotOptions } from "./bot-options.js";
import type { ShopContext } from "./context.js";
import { catalog, teasCommand } from "./features/catalog.js";
import { delivery } from "./features/delivery.js";
import { fallback } from "./features/fallback.js";
import { orderCommand, orders, receiptsCommand } from "./features/orders.js";
import { checkout, recordPayments } from "./features/payments.js";
import { helpCommand, welcome } from "./features/welcome.js";
import { audit, type Logger } from "./middleware/audit.js";
import { denyBanned } from "./middleware/deny-banned.js";
import { loadCustomer } from "./middleware/load-customer.js";
import { rateLimit } from "./middleware/rate-limit.js";

export const MESSAGES_PER_MINUTE = 20;

export interface ShopOptions extends BotOptions {
  logger: Logger;
  /** A payment provider's token. */
  paymentToken?: string;
  /** The clock, in epoch ms. */
  now?: () => number;
}

const commands = new CommandGroup<ShopContext>().add([
  teasCommand,
  orderCommand,
  receiptsCommand,
  helpCommand,
]);

/** The bot that customers talk to. */
export function createShopBot({
  token,
  apiRoot,
  name,
  store,
  logger,
  paymentToken,
  now = Date.now,
}: ShopOptions): Bot<ShopContext> {
  // Instrumented before anything is registered, so that all of it gets a name.
  const bot = instrument(new Bot<ShopContext>(token, { client: { apiRoot } }), { name });

  bot.use(audit(logger), recordPayments(store));
  bot.use(rateLimit(MESSAGES_PER_MINUTE, now), loadCustomer(store), denyBanned);
  // A command group would also answer edits, and correcting an /order would then order twice.
  bot.on("message").use(commands);
  bot.use(welcome, catalog, orders, checkout(paymentToken), delivery, fallback);

  // `logs()` has told of the error already. Without an error handler, grammY would stop the bot.
  bot.catch(() => {});
  return bot;
}

/** Gives Telegram one command menu for each scope and language. */
export function publishMenus(api: Api): Promise<void> {
  return commands.setCommands({ api });
}
