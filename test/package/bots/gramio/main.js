import { Bot } from "gramio";
import { orders } from "./orders.js";

const bot = new Bot(process.env.BOT_TOKEN, { api: { baseURL: `${process.env.API_ROOT}/bot` } });
bot.extend(orders);
bot.onError(() => {});
bot.start();
process.stdin.on("end", () => bot.stop()).resume();
