// One bot that is started and stopped again and again, and polls in vain. Tells how much the heap grew.
import { setImmediate as nextTurn } from "node:timers/promises";
import { instrument } from "gramscope";
import { serveInspector } from "gramscope/inspector";
import { turnOn } from "./subscribers.js";
import { grammyBot } from "./workload.js";

const { runs, pollsPerRun, ...servers } = JSON.parse(process.argv[2]);
process.on("disconnect", () => process.exit());
await turnOn(servers, { all: true });
await serveInspector({ port: 0, includeContent: true, quiet: true });

let polls = 0;
async function fetch(_, { body }) {
  await nextTurn();
  const isPoll = JSON.parse(body).timeout > 0;
  if (isPoll && ++polls % pollsPerRun === 0) await bot.stop();
  return { json: async () => ({ ok: true, result: [] }) };
}
const bot = grammyBot({ hooks: { prepare: instrument }, fetch });

async function heapAfter(count) {
  for (let run = 0; run < count; run++) await bot.start();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

const before = await heapAfter(runs / 5);
process.send({ growth: (await heapAfter(runs)) - before });
