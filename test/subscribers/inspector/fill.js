// Fills every part of an inspector of 6 MB. Tells how much memory its closing frees, and how many contexts it held.
import { setTimeout as afterTimers, setImmediate as nextTurn } from "node:timers/promises";
import { Bot } from "grammy";
import { instrument, traced, warn } from "gramscope";
import { inspectorHandler } from "gramscope/inspector";

const { batchDelay, includeContent } = JSON.parse(process.argv[2]);
const options = { token: "0123456789abcdef", maxMemory: 6_000_000, includeContent };
const held = { inspector: inspectorHandler(options) };

const fetch = async () => ({ json: async () => ({ ok: true, result: { message_id: 1 } }) });
const bot = instrument(
  new Bot("123456:secret", { botInfo: { id: 123_456, username: "b" }, client: { fetch } }),
);
const contexts = [];
bot.use(async (ctx, next) => {
  if (ctx.update.update_id % 50 < 3) contexts.push(new WeakRef(ctx));
  await next();
});
bot.on("message", async (ctx) => {
  const n = ctx.update.update_id;
  await traced(`шаг ${n % 400}`, () => ctx.reply(ctx.msg.text));
  if (n % 50 === 0) warn({ bot: "123456", framework: "grammy" }, "noisy", `${n} ${ctx.msg.text}`);
  if (n % 50 === 1) throw Object.assign(new Error(`${n} ${ctx.msg.text}`), { code: `E${n}`, ctx });
  if (n % 50 === 2) await new Promise(() => {});
});

for (let n = 0; n < 5000; n++) {
  const message = {
    text: `${n} ${"привет ".repeat(100)}`,
    chat: { id: 5e9 + n, type: "private" },
    from: { id: 5e9 + n },
  };
  bot.handleUpdate({ update_id: n, message }).catch(() => {});
  await nextTurn();
}

async function memory() {
  await nextTurn();
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

// The timer of the last batch holds the update that set it. Timers of one length fire in the order they were set.
await afterTimers(batchDelay);
const full = await memory();
const contextsAlive = contexts.filter((context) => context.deref()).length;
held.inspector.close();
delete held.inspector;
console.log(JSON.stringify({ held: full - (await memory()), contextsAlive }));
