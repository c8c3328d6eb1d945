// A shop with every kind of fault. FAULTS lists those that this release has.
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { Bot, webhookCallback } from "grammy";
import { bots, flush, instrument, subscribe, warn } from "gramscope";
import { summary } from "gramscope/notify";
import { setClock } from "./clock.js";

const { BOT_TOKEN, API_ROOT, FAULTS = "", WEBHOOK, PATIENCE, STALL_AFTER = "30000" } = process.env;
const has = (fault) => FAULTS.split(" ").includes(fault);

subscribe({ exitTimeout: Number(PATIENCE) });
if (has("config")) throw new Error("DATABASE_URL is not set");

const bot = new Bot(BOT_TOKEN, { client: { apiRoot: API_ROOT } });
instrument(bot, { stallAfter: Number(STALL_AFTER) });
if (has("import")) setImmediate(() => JSON.parse(""));
if (has("exit")) process.exit(3);
if (has("warning")) warn(bots()[0], "till_unbalanced", "The till is off by a cent.");
if (has("storm")) for (let till = 1; till <= 11; till++) warn(bots()[0], `till_${till}`, "The till is open.");

function refund(order) {
  if (has("refund")) throw new Error(`order ${order} has no receipt`);
}

function exportOrders() {
  if (has("export")) throw new RangeError("Invalid string length");
  if (has("native")) process.kill(process.pid, "SIGKILL");
}

const cache = [];
let isLow = false;
subscribe({ warning: ({ code }) => (isLow ||= code === "memory_low"), showsWarnings: false });

async function leak(until) {
  while (!until()) {
    cache.push(new Array(400_000).fill(0));
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

bot.command("start", (ctx) => ctx.reply("Welcome."));
bot.command("refund", (ctx) => refund(ctx.from.id));
bot.command("search", (ctx) => Promise.reject(new Error(`no shelf named ${ctx.match}`)));
bot.command("export", () => new Promise((resolve) => setTimeout(() => resolve(exportOrders()))));
bot.command("catalog", () => leak(() => isLow));
bot.command("photos", () => leak(() => cache.length === 0));
bot.command("tidy", () => {
  cache.length = 0;
  globalThis.gc();
});
bot.command("report", () => {
  if (has("freeze")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
});
bot.command("hang", () => new Promise(() => console.log("hanging")));
bot.command("status", async (ctx) => ctx.reply(await summary()));
bot.on("message:successful_payment", (ctx) => {
  exportOrders();
  refund(ctx.from.id);
  return ctx.reply("Thank you.");
});
if (!has("uncaught")) bot.catch(() => {});

// Each line sets the clock. The answer says that all which is due by then has been tried.
createInterface(process.stdin).on("line", async (line) => {
  const [id, time] = line.split(" ");
  if (time) setClock(Number(time));
  await flush(Number(PATIENCE));
  console.log(`flushed ${id}.`);
});

if (WEBHOOK) {
  await bot.init();
  const handle = webhookCallback(bot, "http");
  const server = createServer((request, response) => handle(request, response).catch(() => response.end()));
  server.listen(0, "127.0.0.1", () => console.log(`started on ${server.address().port}.`));
} else {
  await bot.start({ timeout: 1, onStart: () => console.log("started") });
}
