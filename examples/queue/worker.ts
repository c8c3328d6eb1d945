// Handles the updates that webhook.ts has queued. Start as many as you need.
//
//   REDIS_URL=… BOT_TOKEN=… OTEL_SERVICE_NAME=worker node --import tsx examples/queue/worker.ts
import { context, propagation, ROOT_CONTEXT } from "@opentelemetry/api";
import { Worker } from "bullmq";
import { Bot, type BotError } from "grammy";
import { instrument, redactError, subscribe } from "gramscope";
import { opentelemetry, startSdk } from "gramscope/opentelemetry";
import { connection, QUEUE, setting, type UpdateJob } from "./settings.js";

await startSdk();
subscribe(opentelemetry());

const client = { apiRoot: setting("BOT_API_ROOT", "https://api.telegram.org") };
const bot = instrument(new Bot(setting("BOT_TOKEN"), { client }), { name: "shop" });
bot.command("start", (ctx) => ctx.reply(`Hello from process ${process.pid}`));
await bot.init();

const worker = new Worker<UpdateJob>(
  QUEUE,
  ({ data: { update, carrier } }) =>
    context
      .with(propagation.extract(ROOT_CONTEXT, carrier), () => bot.handleUpdate(update))
      .catch(({ error }: BotError) => {
        // BullMQ stores a failed job's error in Redis.
        throw redactError(error);
      }),
  { connection, concurrency: Number(setting("CONCURRENCY", "10")) },
);
await worker.waitUntilReady();

// With nothing left to do the process ends, and the SDK sends its last spans first.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => worker.close());
console.log("Waiting for updates");
