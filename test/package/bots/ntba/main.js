import { Bot } from "node-telegram-bot-api";
import { takeOrders } from "./orders.js";

const bot = new Bot(process.env.BOT_TOKEN, { apiRoot: process.env.API_ROOT });
takeOrders(bot);
bot.catch(() => {});
bot.startPolling();
process.stdin.on("end", () => bot.stop()).resume();
