// The bots whose updates are copied as tests. Each is made as a copied test expects: instrumented, and not started.
import { createRequire } from "node:module";
import { instrument } from "gramscope";

const load = createRequire(import.meta.url);
const keyboard = { inline_keyboard: [[{ text: "Again", callback_data: "again" }]] };
/** Some bots greet this chat as they start, which a copied test must not take for a reply. */
const ADMIN = 99;
const picture = Buffer.from("not really a picture");

export async function grammy(token, apiRoot) {
  const { Bot, InlineKeyboard, InputFile } = load("grammy");
  const bot = instrument(new Bot(token, { client: { apiRoot } }));
  await bot.api.setMyCommands([{ command: "count", description: "Count" }]);
  bot.use(async function guard(ctx, next) {
    if (!ctx.hasText("spam")) await next();
  });
  bot.command("edit", async (ctx) => {
    const { message_id } = await ctx.reply("Working…");
    await ctx.api.editMessageText(ctx.chat.id, message_id, "Done");
  });
  bot.command("count", async (ctx) => ctx.reply(`${await ctx.getChatMemberCount()} of us`));
  bot.command("photo", (ctx) =>
    ctx.replyWithPhoto(new InputFile(picture), { caption: "42", reply_markup: keyboard }),
  );
  bot.command("markup", (ctx) => ctx.reply("1.50", { parse_mode: "MarkdownV2" }));
  bot.command("retry", (ctx) => ctx.reply("again").catch(() => ctx.reply("again")));
  bot.command("link", (ctx) => ctx.reply(`/file/bot${token}/a.png`));
  bot.command("both", (ctx) => Promise.all([ctx.reply("one"), ctx.reply("two", { reply_markup: keyboard })]));
  bot.command("throw", (ctx) => Promise.reject(new Error(ctx.match)));
  bot.callbackQuery("again", async (ctx) => {
    await ctx.answerCallbackQuery();
    await ctx.editMessageText("Once more", { reply_markup: new InlineKeyboard().text("Stop") });
  });
  bot.on("message_reaction", (ctx) => ctx.reply("Thanks"));
  bot.on("message:text", (ctx) => ctx.reply(`${ctx.from.first_name}: ${ctx.msg.text}`));
  bot.catch(({ ctx }) => ctx.hasCommand("throw") && ctx.reply("Sorry"));
  return bot;
}

export function telegraf(token, apiRoot) {
  const { Telegraf, Markup } = load("telegraf");
  const bot = instrument(new Telegraf(token, { telegram: { apiRoot } }));
  void bot.telegram.sendMessage(ADMIN, "I am up");
  bot.command("photo", (ctx) =>
    ctx.replyWithPhoto({ source: picture }, { caption: "42", reply_markup: keyboard }),
  );
  bot.on("text", (ctx) =>
    ctx.reply(ctx.message.text, Markup.inlineKeyboard([Markup.button.callback("A", "a")])),
  );
  return bot;
}

export function gramio(token, apiRoot) {
  const { Bot, InlineKeyboard, bold, format } = load("gramio");
  const bot = instrument(new Bot(token, { api: { baseURL: `${apiRoot}/bot` } }));
  bot.onStart(() => bot.api.sendMessage({ chat_id: ADMIN, text: "I am up" }));
  bot.command("photo", (ctx) => ctx.sendPhoto(new File([picture], "a.png"), { caption: "42" }));
  const reply_markup = new InlineKeyboard().text("A", "a");
  bot.on("message", (ctx) => ctx.send(format`${bold("You said")} ${ctx.text}`, { reply_markup }));
  return bot;
}

export function ntba2(token, apiRoot) {
  const { Bot, InputFile } = load("node-telegram-bot-api");
  const bot = instrument(new Bot(token, { apiRoot }));
  void bot.api.sendMessage({ chat_id: ADMIN, text: "I am up" });
  bot.command("photo", (ctx) =>
    bot.api.sendPhoto({ chat_id: ctx.chat.id, photo: new InputFile(picture), caption: "42" }),
  );
  bot.on("message", (ctx) => ctx.reply(ctx.message.text, { reply_markup: keyboard }));
  return bot;
}

const legacy = (path) => (token, baseApiUrl) => {
  const exports = load(path);
  const polling = { autoStart: false, interval: 10, params: { timeout: 0 } };
  const bot = instrument(new (exports.TelegramBot ?? exports)(token, { baseApiUrl, polling }));
  void bot.sendMessage(ADMIN, "I am up");
  const file = { filename: "a.png", contentType: "image/png" };
  bot.on("message", ({ chat, text }) =>
    text === "/photo"
      ? bot.sendPhoto(chat.id, picture, { caption: "42" }, file)
      : bot.sendMessage(chat.id, text, { reply_markup: keyboard }),
  );
  return bot;
};
export const ntba1 = legacy("../../../node_modules/ntba-1/dist/index.js");
export const ntba0 = legacy("ntba-0");

/** The grammY bot after a change that its tests should notice. */
export async function changed(token, apiRoot) {
  const bot = await grammy(token, apiRoot);
  bot.api.config.use((send, method, payload, signal) =>
    send(method, method === "sendMessage" ? { ...payload, text: "Something else" } : payload, signal),
  );
  return bot;
}
