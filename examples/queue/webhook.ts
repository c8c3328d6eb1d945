// Takes updates from Telegram and puts them in a queue. It needs no bot and no token.
//
//   REDIS_URL=… WEBHOOK_SECRET=… OTEL_SERVICE_NAME=webhook node --import tsx examples/queue/webhook.ts
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { context, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";
import { Queue } from "bullmq";
import type { Update } from "grammy/types";
import { startSdk } from "gramscope/opentelemetry";
import { connection, QUEUE, setting, type UpdateJob } from "./settings.js";

const secret = setting("WEBHOOK_SECRET");

await startSdk();
new HttpInstrumentation().enable();
// The instrumentation patches a module when it is required, and does not see an import.
const http: typeof import("node:http") = createRequire(import.meta.url)("node:http");

const tracer = trace.getTracer("webhook");
const queue = new Queue<UpdateJob>(QUEUE, {
  connection,
  defaultJobOptions: { removeOnComplete: 1000, removeOnFail: 1000 },
});

function enqueue(update: Update): Promise<void> {
  return tracer.startActiveSpan(`send ${QUEUE}`, { kind: SpanKind.PRODUCER }, async (span) => {
    const carrier = {};
    propagation.inject(context.active(), carrier);
    try {
      // With the update's id as its own, a second delivery of one update adds no second job.
      await queue.add("update", { update, carrier }, { jobId: `update-${update.update_id}` });
    } catch (error) {
      span.setStatus({ code: SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
    }
  });
}

function isFromTelegram({ headers }: IncomingMessage): boolean {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(`${headers["x-telegram-bot-api-secret-token"] ?? ""}`), digest(secret));
}

async function statusFor(request: IncomingMessage): Promise<number> {
  if (!isFromTelegram(request)) return 401;
  const update = (await json(request).catch(() => undefined)) as Update | undefined;
  if (!Number.isInteger(update?.update_id)) return 400;
  await enqueue(update as Update);
  return 200;
}

const server = http.createServer(async (request, response) => {
  response.statusCode = await statusFor(request).catch((error) => {
    console.error(error);
    // Telegram sends the update again after a 500.
    return 500;
  });
  response.end();
});
server.listen(Number(setting("PORT", "8080")), "127.0.0.1", () => {
  console.log(`Taking updates at http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});

// With nothing left to do the process ends, and the SDK sends its last spans first.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => queue.close()));
