import { expect, it } from "vitest";
import {
  ancestry,
  command,
  exportingTo,
  receivedSpans,
  secretOf,
} from "../subscribers/opentelemetry/support.js";
import { changes } from "../support/changes.js";
import { startNode } from "../support/child.js";
import { startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";
import { startRedis } from "./support/databases.js";

it("makes one trace from the webhook's request, through Redis and a worker, to the reply", async () => {
  const REDIS_URL = await startRedis();
  const collector = await startReceiver();
  const telegram = await fakeTelegram();

  // A worker takes one job at a time, so holding each reply until both have sent one makes both work.
  const senders = new Set();
  let replies = 0;
  const { notify, until } = changes();
  telegram.stub("sendMessage", async ({ text }) => {
    senders.add(text);
    replies++;
    notify();
    await until(() => senders.size === 2);
  });

  const start = (program, env) =>
    startNode(["--import", "tsx", `examples/queue/${program}.ts`], {
      env: { ...exportingTo(collector.url), OTEL_SERVICE_NAME: program, REDIS_URL, ...env },
    });
  const webhook = start("webhook", { WEBHOOK_SECRET: "from-telegram", PORT: "0" });
  const workers = [1, 2].map(() =>
    start("worker", { BOT_TOKEN: telegram.token, BOT_API_ROOT: telegram.apiRoot, CONCURRENCY: "1" }),
  );
  const [url] = await webhook.waitFor(/http:\/\/127\.0\.0\.1:\d+(?=\n)/);
  await Promise.all(workers.map((worker) => worker.waitFor(/Waiting for updates/)));

  const post = async (update, secret = "from-telegram") => {
    const headers = { "x-telegram-bot-api-secret-token": secret };
    return (await fetch(url, { method: "POST", headers, body: JSON.stringify(update) })).status;
  };
  expect(await post(command(9), "wrong")).toBe(401);
  expect(await post("not an update")).toBe(400);
  for (const id of [1, 1, 2, 3, 4]) expect(await post(command(id))).toBe(200);
  await until(() => replies >= 4);

  for (const child of [webhook, ...workers]) child.process.kill("SIGTERM");
  for (const child of [webhook, ...workers]) expect((await child.exited).code).toBe(0);

  const spans = receivedSpans(collector);
  const sent = spans.filter(({ name }) => name === "telegram.request sendMessage");
  expect(replies).toBe(4);
  expect(new Set(sent.map(({ traceId }) => traceId)).size).toBe(4);
  for (const reply of sent) {
    expect(ancestry(reply, spans).map(({ service, name }) => `${service}: ${name}`)).toEqual([
      "webhook: POST",
      "webhook: send updates",
      "worker: telegram.update message",
      "worker: telegram.handler command:start",
      "worker: telegram.request sendMessage",
    ]);
  }
  expect(JSON.stringify(collector.requests)).not.toContain(secretOf(telegram.token));
});
