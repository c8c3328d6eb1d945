import { Bot, session } from "grammy";
import { openShop } from "./shop.js";

const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
openShop(bot, session({ initial: () => ({}) }), () => bot.start());
