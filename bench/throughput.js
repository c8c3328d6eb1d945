import assert from "node:assert";
import { startWorker } from "./measure.js";

/** One sample for each round: updates a second with everything on, and with nothing. */
export async function measureThroughput({ rounds, updates }) {
  const samples = [];
  for (let round = 0; round < rounds; round++) {
    samples.push({ plain: await rate(false, updates), everything: await rate(true, updates) });
  }
  return samples;
}

async function rate(observed, updates) {
  const servers = await startWorker("servers.js", { receiver: "answers" });
  const warmUp = updates / 4;
  await servers.ask({ push: warmUp + updates });
  const bot = await startWorker("throughput-worker.js", { ...servers.greeting, observed, warmUp, updates });
  assert.equal((await servers.ask({})).replies, warmUp + updates);
  await bot.stop();
  await servers.stop();
  return bot.greeting.perSecond;
}
