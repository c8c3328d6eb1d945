// One variant in a process of its own. For each count that it is sent, it handles so many updates and
// answers with their cost.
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
  const recordedBefore = await recorded();
  const before = process.cpuUsage();
  for (const end = handled + count; handled < end; handled++) {
    const bot = Math.floor(handled / shape.commands) % bots.length;
    await bots[bot](nthUpdate(handled, shape.commands));
  }
  const { user, system } = process.cpuUsage(before);
  process.send({ micros: (user + system) / count, records: ((await recorded()) - recordedBefore) / count });
});
process.send("ready");
