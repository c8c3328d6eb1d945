// One variant in a process of its own. For each count that it is sent, it handles so many updates and
// answers with the CPU microseconds for each.
import { variants } from "./variants.js";
import { frameworks, nthUpdate } from "./workload.js";

const { variant, framework, shape } = JSON.parse(process.argv[2]);
const { hooks, recorded = () => 0 } = await variants[variant]();
const bots = [];
for (let index = 0; index < shape.bots; index++) {
  bots.push(await frameworks[framework]({ id: 100_000 + index, shape, hooks }));
}

let handled = 0;
process.on("message", async (count) => {
  // Counting makes garbage, so it is asked for once, after the last batch.
  if (count === "records") return process.send((await recorded()) / handled);
  const before = process.cpuUsage();
  for (const end = handled + count; handled < end; handled++) {
    const bot = Math.floor(handled / shape.commands) % bots.length;
    await bots[bot](nthUpdate(handled, shape.commands));
  }
  const { user, system } = process.cpuUsage(before);
  process.send((user + system) / count);
});
process.send("ready");
