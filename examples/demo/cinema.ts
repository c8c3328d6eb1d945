// A second, busier bot, which gives the inspector something to show. Its mistakes are on purpose.
import { setTimeout as sleep } from "node:timers/promises";
import { autoRetry } from "@grammyjs/auto-retry";
import { Bot, type Context, InlineKeyboard, type NextFunction } from "grammy";
import { instrument, span, traced } from "gramscope";

const FILMS: Record<string, string> = {
  metropolis: "Metropolis",
  nosferatu: "Nosferatu",
  general: "The General",
};

class PaymentError extends Error {}

export function createCinemaBot({ token, apiRoot }: { token: string; apiRoot: string }): Bot {
  const bot = instrument(new Bot(token, { client: { apiRoot } }), { name: "cinema", release: "0.9.0" });
  bot.api.config.use(autoRetry({ maxRetryAttempts: 1, rethrowHttpErrors: true }));
  bot.use(ignoreGroups, loadSession);

  bot.command("start", (ctx) => ctx.reply(`Hello, ${ctx.from?.first_name}! See what is on with /films.`));

  bot.command("films", async (ctx) => {
    await span("listFilms", () => work(45), { kind: "db" });
    const buttons = Object.entries(FILMS).map(([id, title]) => InlineKeyboard.text(title, `book:${id}`));
    await ctx.reply("Tonight we are showing:", { reply_markup: new InlineKeyboard([buttons]) });
  });

  bot.callbackQuery(/^book:/, async (ctx) => {
    await ctx.answerCallbackQuery();
    await span("holdSeats", () => work(90), { kind: "db" });
    // A film that has left the programme makes this throw.
    const title = (FILMS[ctx.callbackQuery.data.slice("book:".length)] as string).toUpperCase();
    await ctx.editMessageText(`Two seats for ${title} are yours for ten minutes.`, {
      reply_markup: new InlineKeyboard().text("Pay €18", "pay"),
    });
  });

  bot.callbackQuery("pay", async (ctx) => {
    await ctx.answerCallbackQuery("Charging your card…");
    await traced("chargeCard", chargeCard);
    await ctx.reply("Paid. Enjoy the film!");
  });

  bot.command("tickets", async (ctx) => {
    await ctx.reply("Printing your tickets…");
    await span("print", () => work(2400));
    await ctx.reply("Row F, seats 7 and 8.");
  });

  bot.on("inline_query", (ctx) => ctx.answerInlineQuery([]));
  bot.hears(/when|time/i, (ctx) => ctx.reply("Doors open at 19:30."));

  // It forgets to answer the press, and gramscope warns of that.
  bot.callbackQuery("remind", (ctx) => ctx.reply("We will remind you an hour before."));

  bot.catch(() => {});
  return bot;
}

async function ignoreGroups(ctx: Context, next: NextFunction): Promise<void> {
  if (!ctx.hasChatType("supergroup")) await next();
}

async function loadSession(_ctx: Context, next: NextFunction): Promise<void> {
  await span("readSession", () => work(12), { kind: "db" });
  await next();
}

async function chargeCard(): Promise<void> {
  await span("askBank", () => work(260), { kind: "http" });
  if (Math.random() > 0.15) return;
  throw new PaymentError("The card was declined", { cause: new Error("The bank answered 402") });
}

/** Stands in for a database or a service that takes about so long. */
function work(ms: number): Promise<void> {
  return sleep(ms * (0.5 + Math.random()));
}
