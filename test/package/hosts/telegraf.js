import { session, Telegraf } from "telegraf";
import { openShop } from "./shop.js";

const bot = new Telegraf(process.env.BOT_TOKEN, { telegram: { apiRoot: process.env.API_ROOT } });
openShop(bot, session(), () => bot.launch());
