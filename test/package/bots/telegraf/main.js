import { Telegraf } from "telegraf";
import { orders } from "./orders.js";

const bot = new Telegraf(process.env.BOT_TOKEN, { telegram: { apiRoot: process.env.API_ROOT } });
bot.use(orders);
bot.catch(() => {});
// On Bun, Telegraf fails on the error of the poll that stop() aborts.
bot.launch().catch(console.error);
process.stdin.on("end", () => bot.stop()).resume();
