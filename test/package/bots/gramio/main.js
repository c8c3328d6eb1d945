import { Bot } from "gramio";
import { orders } from "./orders.js";

const bot = new Bot(process.env.BOT_TOKEN, { api: { baseURL: `${process.env.API_ROOT}/bot` } });
bot.extend(orders);
bot.onError(() => {});
bot.start();
// The timer of the default wait would keep the process alive for 3 s.
process.stdin.on("end", () => bot.stop(0)).resume();
