// The ways to measure. Whatever is measured runs in a process of its own.
import assert from "node:assert";
import { fork } from "node:child_process";
import { once } from "node:events";
import { inspectedUpdates } from "./outputs.js";

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** Starts one of this folder's scripts, and resolves once it has sent its first message. */
export async function startWorker(script, settings, options) {
  const child = fork(new URL(script, import.meta.url), [JSON.stringify(settings)], options);
  const exited = once(child, "exit");
  const next = async () => {
    const [message] = await Promise.race([once(child, "message"), exited.then(() => [])]);
    if (message === undefined) throw new Error(`${script} ended early, with ${JSON.stringify(settings)}`);
    return message;
  };
  return {
    child,
    greeting: await next(),
    ask(message) {
      child.send(message);
      return next();
    },
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

const startWithNoNetwork = (variant) => startWorker("bot-worker.js", variant);

/** Measures `count` times, one after another. */
export async function inRounds(count, measure) {
  const results = [];
  for (let round = 0; round < count; round++) results.push(await measure(round));
  return results;
}

/**
 * Each variant's CPU microseconds for an update. The processes take turns at batches, there and back, so that
 * a change in the machine's speed reaches all alike. One that has idled runs slower, so they also warm up in turns.
 */
export async function cpuInTurns(variants, { warmUps, batches, batchSize }, start = startWithNoNetwork) {
  const workers = await Promise.all(variants.map(start));
  const means = workers.map(() => 0);
  const sides = [...workers.keys()];
  for (let turn = 0; turn < warmUps + batches; turn++) {
    for (const side of sides.reverse()) {
      const micros = await workers[side].ask(["handle", batchSize]);
      if (turn >= warmUps) means[side] += micros / batches;
    }
  }
  await Promise.all(workers.map(finish));
  return means;
}

/** A variant that produced less than it should would win unfairly, so its worker fails here. */
async function finish(worker) {
  await worker.ask(["check"]);
  await worker.stop();
}

/** CPU milliseconds to make the variant's bots. */
export async function settingUp(variant) {
  const worker = await startWorker("bot-worker.js", variant);
  await finish(worker);
  return worker.greeting.setUpMicros / 1000;
}

/** For each of `count` scrapes, the series of one bot and the event loop's longest block in milliseconds. */
export async function scraping(variant, count) {
  const worker = await startWorker("bot-worker.js", variant);
  await worker.ask(["handle", variant.bots]);
  const url = await worker.ask(["serveMetrics"]);
  const scrapes = await inRounds(count, async () => {
    await worker.ask(["longestBlock"]);
    // A connection that is kept would time out while the worker is busy.
    const text = await (await fetch(url, { headers: { connection: "close" } })).text();
    const longestBlock = await worker.ask(["longestBlock"]);
    const labels = text.match(/\bbot="[^"]+"/g);
    assert.equal(new Set(labels).size, variant.bots, "bots in the scrape");
    return { series: labels.length / variant.bots, longestBlock };
  });
  await finish(worker);
  return scrapes;
}

/** The milliseconds that a fresh process takes to import `entries`, and the files that it loads. */
export async function importing(entries) {
  const worker = await startWorker("import-worker.js", entries);
  await worker.stop();
  return worker.greeting;
}

/** The updates a second at which a bot works off a backlog over HTTP. */
export async function throughput(observed, updates) {
  const servers = await startWorker("servers.js", { receiver: "answers" });
  const warmUp = updates / 2;
  await servers.ask({ push: warmUp + updates });
  const bot = await startWorker("throughput-worker.js", { ...servers.greeting, observed, warmUp, updates });
  const { replies, received } = await servers.ask({});
  assert.equal(replies, warmUp + updates, "replies");
  if (observed) {
    assert.ok(received["/v1/traces"] && received["/api/1/envelope/"], "no spans or no report arrived");
    assert.equal(await inspectedUpdates(bot.greeting.inspector), replies, "updates in the inspector");
  }
  await bot.stop();
  await servers.stop();
  return bot.greeting.perSecond;
}
