// A polling bot for the preload. It stands still until the test writes a byte to it.
import { readSync, writeSync } from "node:fs";
import { Bot } from "grammy";

const print = (line) => writeSync(1, `${line}\n`);
const client = { apiRoot: process.env.API_ROOT };
// No thread can follow the bot through this.
if (process.env.OWN_FETCH)
  client.fetch = (url, { method, headers, body }) => fetch(url, { method, headers, body });
const bot = new Bot(process.env.BOT_TOKEN, { client });

function freeze() {
  print("frozen");
  readSync(0, Buffer.alloc(1));
}

bot.command("hello", (ctx) => ctx.reply("Hello."));
bot.command("export", freeze);
bot.command("wait", () => new Promise((resolve) => setTimeout(() => resolve(freeze()), 1500)));
bot.command("later", () => void setTimeout(freeze, 100));
bot.command("last", () => {
  freeze();
  process.exit();
});
await bot.start({ onStart: () => print("started") });
