// Many updates from many users, with every subscriber on. Tells how much the heap grew.
import { setImmediate as nextTurn } from "node:timers/promises";
import { current, flush, instrument, subscribe } from "gramscope";
import { history, openHistory } from "gramscope/history";
import { serveInspector } from "gramscope/inspector";
import { register } from "prom-client";
import { turnOn } from "./subscribers.js";
import { grammyBot, nthUpdate } from "./workload.js";

const { warmUp, updates, reportOptions, onDisk, ...servers } = JSON.parse(process.argv[2]);
process.on("disconnect", () => process.exit());
await turnOn(servers, { all: true, reportOptions });
if (onDisk) subscribe(history({ ...onDisk, includeContent: true }));
await serveInspector({ port: 0, includeContent: true, quiet: true });
current();

const bot = grammyBot({ hooks: { prepare: instrument } });
bot.hears(/^fail/, ({ from, message }) => {
  throw new Error(`User ${from.id} sent message ${message.message_id}`);
});

/** One in a hundred throws, and one in ten is text that nobody handles, each time another. */
function variedUpdate(n) {
  const update = nthUpdate(n);
  if (n % 10 === 9)
    Object.assign(update.message, { text: `${n % 100 === 99 ? "fail" : "text"} ${n}`, entities: [] });
  return update;
}

let sent = 0;
async function send(count) {
  for (const end = sent + count; sent < end; ) {
    await Promise.allSettled(Array.from({ length: 10 }, () => bot.handleUpdate(variedUpdate(sent++))));
    // Lets the exporters and trackers work, as a real network would.
    await nextTurn();
    if (sent % 10_000 === 0) await register.metrics();
  }
}

/** The least of several readings, since the span queue fills and empties all the time. */
async function settledHeap() {
  const readings = [];
  for (let reading = 0; reading < 10; reading++) {
    await send(30);
    globalThis.gc();
    readings.push(process.memoryUsage().heapUsed);
  }
  return Math.min(...readings);
}

async function countedOnDisk() {
  await flush(60_000);
  const reader = await openHistory({ path: onDisk.path });
  const { recent } = await reader.status();
  await reader.close();
  return recent.updates;
}

await send(warmUp);
const before = await settledHeap();
const residentBefore = process.memoryUsage.rss();
const begunAt = performance.now();
await send(updates);
const micros = ((performance.now() - begunAt) * 1000) / updates;
const growth = (await settledHeap()) - before;
const resident = process.memoryUsage.rss() - residentBefore;
process.send({ growth, resident, micros, sent, counted: onDisk && (await countedOnDisk()) });
