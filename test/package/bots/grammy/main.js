import { Bot } from "grammy";
import { orders } from "./orders.js";

const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
bot.use(orders);
bot.catch(() => {});
bot.start();
process.stdin.on("end", () => bot.stop()).resume();
