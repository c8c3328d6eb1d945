import { setTimeout as sleep } from "node:timers/promises";
import { autoRetry } from "@grammyjs/auto-retry";
import { Bot, type Context, type NextFunction } from "grammy";
import { instrument, span } from "gramscope";

/** An ordinary grammY bot. The call to `instrument` is all that gramscope asks of it. */
export function createBot(
  { token, apiRoot }: { token: string; apiRoot: string | undefined },
  couriers: string,
): Bot {
  const client = apiRoot ? { apiRoot } : {};
  const bot = instrument(new Bot(token, { client }), { name: "shop", release: "2.0.0" });
  bot.api.config.use(autoRetry({ maxRetryAttempts: 1, rethrowHttpErrors: true }));

  bot.use(dropSpam, loadCustomer);

  bot.command("start", (ctx) => ctx.reply("Welcome! Try /report, /deals, /checkout, or say “free crypto”."));

  bot.command("report", async (ctx) => {
    await ctx.replyWithChatAction("typing");
    await query("SELECT orders", 200);
    // Nothing here is for gramscope's sake, and yet this call gets its bar.
    await (await fetch(`${couriers}/parcels`)).json();
    await ctx.reply("You have placed 3 orders.");
  });

  bot.command("deals", (ctx) => ctx.reply("Tea is half price today."));

  bot.command("checkout", async () => {
    await query("SELECT basket", 30);
    throw new Error("The payment service is down");
  });

  // The error is in the log already. Without an error handler, grammY would stop the bot.
  bot.catch(() => {});
  return bot;
}

async function dropSpam(ctx: Context, next: NextFunction): Promise<void> {
  if (!ctx.hasText(/free crypto/i)) await next();
}

async function loadCustomer(_ctx: Context, next: NextFunction): Promise<void> {
  await sleep(15);
  await next();
}

/** Stands in for a database client that publishes nothing, so `span` times it. */
function query(summary: string, ms: number): Promise<void> {
  return span(summary, () => sleep(ms), { kind: "db" });
}
