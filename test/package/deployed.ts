import { readFileSync } from "node:fs";
import { join } from "node:path";
import { updates } from "gramscope/testing";
import { root } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";

const page = readFileSync(join(root, "docs/deployment.md"), "utf8");

/** The first block in that language under that heading of docs/deployment.md. */
export function sample(heading: string, language: string) {
  const section = page.split(/^## /m).find((text) => text.startsWith(`${heading}\n`)) ?? "";
  const block = new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "ms").exec(section);
  if (!block) throw new Error(`docs/deployment.md has no ${language} block under "${heading}".`);
  return block[1];
}

const ENV_FILE = sample("A VPS or a container", "ini");
const ADMIN = /^GRAMSCOPE_NOTIFY_CHAT=(.*)/m.exec(ENV_FILE)?.[1];

/** A bot that loses its database at `/crash`, once. If it ran on, it would fail and confirm every order. */
export const BOT = `
import { existsSync, writeFileSync } from "node:fs";
import { Bot } from "grammy";

const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
let connected = true;
bot.command("order", (ctx) => {
  if (!connected) throw new Error("no database");
  return ctx.reply(ctx.match);
});
bot.command("crash", () => {
  const marker = "crashed-" + bot.botInfo.id;
  if (existsSync(marker)) return;
  writeFileSync(marker, "");
  setTimeout(() => {
    connected = false;
    throw new Error("the database is gone");
  });
});
bot.command("reject", () => void Promise.reject(new TypeError("nobody waits for this")));
bot.catch(() => {});
bot.start();
`;

/** The same bot with the page's signal handler. */
export const STOPPABLE_BOT = BOT + sample("A VPS or a container", "ts");

/** A fake Telegram with customers and the owner's chat, and the page's env file for it. */
export async function shopTelegram() {
  const telegram = await fakeTelegram();
  const push = (command: string) =>
    telegram.pushUpdate(updates.command(command, { from: { id: 7 } }), { wait: false });
  const texts = (toOwner: boolean) =>
    telegram
      .callsTo("sendMessage")
      .filter(({ chat_id }) => (String(chat_id) === ADMIN) === toOwner)
      .map(({ text }) => text);
  return {
    telegram,
    envFile: `${ENV_FILE.replace(/(?<=^BOT_TOKEN=).*/m, telegram.token)}API_ROOT=${telegram.apiRoot}\n`,
    push,
    /** Resolves once the bot has answered this order. */
    async order(text: string) {
      await push(`order ${text}`);
      await telegram.waitForCall("sendMessage", { text });
    },
    /** Queues a crash, and more orders behind it than one poll brings. Returns the orders. */
    async crashOverBacklog() {
      const orders = Array.from({ length: 150 }, (_, index) => `no. ${index}`);
      await push("crash");
      for (const order of orders) await push(`order ${order}`);
      return orders;
    },
    /** An update that was handled but not confirmed comes again, so each answer is listed once. */
    answers: () => [...new Set(texts(false))],
    notices: () => texts(true),
    noticed: () => telegram.waitForCall("sendMessage", ({ chat_id }) => String(chat_id) === ADMIN),
  };
}

export const CRASH_NOTICE = /^🔴 shop: crashed\nError: the database is gone\n/;
