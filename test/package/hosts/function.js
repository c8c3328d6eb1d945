// A webhook as on Lambda or Vercel. With FLUSH=after, it answers first, and tells when the host may freeze it.
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import * as Sentry from "@sentry/node";
import { Bot } from "grammy";
import { flush } from "gramscope";

const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
Sentry.init({ dsn: process.env.SENTRY_DSN, defaultIntegrations: false });
bot.command("refund", async (ctx) => {
  await ctx.reply("Sorry").catch(() => {});
  throw new Error("the till is empty");
});

const server = createServer(async (request, response) => {
  const update = await json(request);
  await bot.init();
  await bot.handleUpdate(update).catch(() => {});
  if (process.env.FLUSH === "after") response.end();
  console.log(`update ${update.update_id} flushed: ${await flush(20_000)}`);
  response.end();
});
server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}/`));
