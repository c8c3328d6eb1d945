// Starts, stops and drops many bots, with every subscriber on. Tells how many could not be collected.
import { setImmediate as nextTurn } from "node:timers/promises";
import { bots, instrument } from "gramscope";
import { serveInspector } from "gramscope/inspector";
import { turnOn } from "./subscribers.js";
import { grammyBot, nthUpdate } from "./workload.js";

const { bots: count, ...servers } = JSON.parse(process.argv[2]);
process.on("disconnect", () => process.exit());
await turnOn(servers, { all: true });
await serveInspector({ port: 0, includeContent: true, quiet: true });

async function liveAndDie(n) {
  const bot = grammyBot({ id: 100_000 + n, hooks: { prepare: instrument } });
  let polls = 0;
  bot.api.config.use(async (previous, method, payload, signal) => {
    const reply = await previous(method, payload, signal);
    if (method !== "getUpdates") return reply;
    if (++polls === 2) await bot.stop();
    return { ok: true, result: polls === 1 ? [nthUpdate(n)] : [] };
  });
  await bot.start();
  return new WeakRef(bot);
}

const dropped = [];
for (let n = 0; n < count; n++) dropped.push(await liveAndDie(n));

const left = () => ({ alive: dropped.filter((bot) => bot.deref()).length, listed: bots().length });
// Finalizers run some turns after a collection.
for (let turn = 0; turn < 50 && left().alive + left().listed > 0; turn++) {
  await nextTurn();
  globalThis.gc();
  await nextTurn();
}
process.send(left());
