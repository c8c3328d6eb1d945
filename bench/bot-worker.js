// One variant of the bot, with no network. It does the tasks that the parent asks for.
import assert from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { hooksByHand } from "./by-hand.js";
import { outputs } from "./outputs.js";
import { frameworks, network, nthUpdate, stepsOf } from "./workload.js";

const variant = JSON.parse(process.argv[2]);
const { framework = "grammy", bots = 1, middleware, errorLength } = variant;
const gramscope = variant.gramscope && (await import("gramscope"));

const started = [];
for (const name of variant.outputs ?? []) started.push(await outputs[name](variant));
for (const { subscriber } of started) if (gramscope && subscriber) gramscope.subscribe(await subscriber());
const hooks = gramscope ? { prepare: gramscope.instrument } : hooksByHand(started.map(({ layer }) => layer));

if (errorLength) {
  const message = "".padEnd(errorLength, "The order 12345 was not found at https://shop.example/a?b=c. ");
  hooks.handler = () => () => {
    throw new Error(message);
  };
}

async function cpuMicrosOf(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

const handlers = [];
const setUpMicros = await cpuMicrosOf(async () => {
  for (let n = 0; n < bots; n++)
    handlers.push(await frameworks[framework]({ id: 100_000 + n, middleware, hooks }));
});
const handle = (update) => handlers[update.update_id % bots](update);
const handleUpdate = hooks.update?.(handle) ?? handle;

let updates = 0;
let failures = 0;
async function send(count) {
  for (let n = 0; n < count; n++) {
    try {
      // Always the fifth command, so that each update does the same work.
      await handleUpdate(nthUpdate(updates++, 4, 7));
    } catch (error) {
      if (!errorLength) throw error;
      failures++;
    }
  }
}

function duringAnUpdate(work) {
  network.onCall = work;
  return send(1);
}

let longestBlock = 0;

const tasks = {
  handle: async (count) => (await cpuMicrosOf(() => send(count))) / count,

  async serveMetrics() {
    let tickedAt = performance.now();
    setInterval(() => {
      longestBlock = Math.max(longestBlock, performance.now() - tickedAt);
      tickedAt = performance.now();
    }, 1);
    return (await (await import("gramscope/prometheus")).serveMetrics({ port: 0 })).url;
  },

  /** Since the last time that it was asked. */
  async longestBlock() {
    // A block that has just ended is noted at the next tick.
    await sleep(2);
    const longest = longestBlock;
    longestBlock = 0;
    return longest;
  },

  async check() {
    // No output is made without an update, so a variant that was only set up gets one as well.
    await send(1);
    assert.equal(errorLength ? failures : network.calls, updates, "replies or failures");
    if (gramscope) assert.equal(gramscope.bots().length, bots, "instrumented bots");
    for (const { check } of started)
      await check({ updates, steps: updates * stepsOf(middleware), duringAnUpdate });
    return true;
  },
};

process.on("message", async ([task, argument]) => process.send(await tasks[task](argument)));
process.on("disconnect", () => process.exit());
process.send({ setUpMicros });
