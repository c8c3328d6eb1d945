import TelegramBot from "node-telegram-bot-api";
import { takeOrders } from "./orders.js";

const bot = new TelegramBot(process.env.BOT_TOKEN, { baseApiUrl: process.env.API_ROOT, polling: true });
takeOrders(bot);
bot.on("polling_error", () => {});
process.stdin.on("end", () => bot.stopPolling()).resume();
