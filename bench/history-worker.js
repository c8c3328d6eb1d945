// Records a bot for its memory, or fills a history and asks it questions. history.js bundles and starts it.
import assert from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { keyOf } from "../src/history/error-key.js";
import { Recorder } from "../src/history/recorder.js";
import { count, emptyTally, SLOT, slotOf } from "../src/history/rollup.js";
import { firstIdAt } from "../src/history/stamp.js";
import { openStore } from "../src/history/stores/sqlite/index.js";
import { addTiming } from "../src/history/timings.js";
import { instrument, subscribe } from "../src/index.js";
import { grammyBot, nthUpdate } from "./workload.js";

const { path, live, isOn, size } = JSON.parse(process.argv[2]);
const HOUR = 3_600_000;
const MONTH = 30 * 24 * HOUR;
const FIRST_USER = 7_000_000_000;

const bot = grammyBot({ hooks: { prepare: instrument } });
const open = (mode) => openStore({ path, mode, maxSize: 2e9, onError: assert.ifError });

function record() {
  const store = open("record");
  const recorder = new Recorder(store, { onError: assert.ifError });
  subscribe(recorder.subscriber);
  return { store, recorder };
}

/** At most a thousand updates a second. */
async function residentMemory() {
  const { recorder } = isOn ? record() : {};
  for (let n = 0; n < live; n++) {
    await bot.handleUpdate(nthUpdate(n));
    if (n % 100 === 99) await Promise.all([sleep(100), recorder?.flush()]);
  }
  if (recorder) assert.equal((await recorder.query("size", {})).updates, live);
  globalThis.gc();
  await sleep(200);
  return { megabytes: process.memoryUsage.rss() / 1e6 };
}

/** Copies of real entries, spread over a month. Each user has 100 updates, and one update in 100 fails in one of 40 ways. */
function batchOf(models, from, to, now) {
  const entries = [];
  const rollups = new Map();
  for (let n = from; n < to; n++) {
    const time = Math.floor(now - MONTH * 0.99 * (1 - n / size));
    const userId = FIRST_USER + ((n * 7919) % (size / 100));
    const model = models[n % models.length];
    const id = (suffix) => `${firstIdAt(time)}00${suffix}${model.instance}`;
    const spans = model.spans.map((span) => ({ ...span, chatId: span.chatId && userId }));
    const timing = { duration: Math.random() * 200, firstReply: Math.random() * 200 };
    const update = { ...model, ...timing, id: id(0), time, updateId: 9e8 + n, userId, chatId: userId, spans };
    const { bot, instance, release } = model;
    if (n % 100 === 0) {
      const chain = [
        {
          type: "Error",
          message: "no stock",
          frames: Array(10).fill({ text: "at buy (src/shop.ts:10:3)", own: true }),
        },
      ];
      const error = {
        errorType: "Error",
        errorMessage: "no stock",
        key: keyOf(bot, [`${(n / 100) % 40}`], ""),
        chain,
      };
      entries.push({
        kind: "failure",
        id: id(1),
        time,
        bot,
        instance,
        release,
        source: "handler",
        userId,
        update: update.id,
        error,
      });
      Object.assign(update, { outcome: "error", errors: ["Error: no stock"] });
    }
    entries.push(update);
    // Narrower buckets of that age would be gone by now.
    const slot = slotOf(time, now - time > 27 * HOUR ? HOUR : SLOT);
    for (const [series, name] of [["update", ""], ...spans.map(({ kind, name }) => [kind, name])]) {
      const key = `${slot} ${series} ${name}`;
      const rollup = rollups.get(key) ?? {
        ...emptyTally(),
        first: time,
        time: slot,
        bot,
        release,
        series,
        name,
      };
      rollups.set(key, Object.assign(rollup, { last: time }));
      count(rollup, "count");
      addTiming(rollup.timings, timing.duration);
    }
  }
  return { entries, rollups: [...rollups.values()] };
}

const cpuSince = (before) =>
  Object.values(process.cpuUsage(before)).reduce((sum, micros) => sum + micros) / 1000;

/** The medians of fifteen runs, in milliseconds. */
async function timed(work) {
  const runs = [];
  for (let run = 0; run < 15; run++) {
    const [began, cpu] = [performance.now(), process.cpuUsage()];
    await work(run);
    runs.push({ wall: performance.now() - began, cpu: cpuSince(cpu) });
  }
  const median = (field) => runs.map((run) => run[field]).sort((a, b) => a - b)[7];
  return { wall: median("wall"), cpu: median("cpu") };
}

async function queries() {
  const { store, recorder } = record();
  for (let n = 0; n < 10; n++) await bot.handleUpdate(nthUpdate(n));
  const { updates: models } = await recorder.query("updates", { limit: 10 });
  const now = Date.now();
  await store.prune();
  const cpu = process.cpuUsage();
  for (let from = 0; from < size; from += 1000) await store.append(batchOf(models, from, from + 1000, now));
  const storing = cpuSince(cpu);
  while (await store.prune());
  await store.close();

  const reader = open("read");
  const since = now - MONTH;
  const { bytes, updates } = await reader.query("size", {});
  assert.equal(updates, size + models.length);
  return {
    "Bytes for an update": bytes / updates,
    "CPU to store an update": (storing * 1000) / size,
    "One user's updates": await timed(async (run) => {
      const page = await reader.query("updates", { userId: FIRST_USER + (run % 10), limit: 50 });
      assert.equal(page.updates.length, 50);
    }),
    "The error list": await timed(async () =>
      assert.ok((await reader.query("groups", { since })).length >= 10),
    ),
    "A 30-day overview": await timed(async () => {
      await reader.query("timeline", {
        series: "update",
        since: slotOf(since, HOUR),
        step: 6 * HOUR,
        points: 121,
      });
      for (const series of ["handler", "request", "failure"]) await reader.query("totals", { series, since });
      await reader.query("releases", { since });
      assert.equal((await reader.query("totals", { series: "update", since }))[0].counts.count, updates);
    }),
  };
}

// An append keeps no process alive, and a listener does.
process.on("message", () => {});
process.send(await (size ? queries() : residentMemory()));
