// A bot that works off a backlog with grammY's runner, and tells how fast.
import { run } from "@grammyjs/runner";
import { grammyBot } from "./workload.js";

const { observed, warmUp, updates, ...servers } = JSON.parse(process.argv[2]);
if (observed) await (await import("./subscribers.js")).turnOn(servers);
const prepare = observed ? (await import("gramscope")).instrument : () => {};
const bot = grammyBot({ telegram: servers.telegram, hooks: { prepare } });

let done = 0;
let begunAt;
const handleUpdate = async (update) => {
  await bot.handleUpdate(update);
  if (++done === warmUp) begunAt = performance.now();
  if (done === warmUp + updates)
    process.send({ perSecond: (updates * 1000) / (performance.now() - begunAt) });
};
run(
  { api: bot.api, init: () => bot.init(), errorHandler: bot.errorHandler, handleUpdate },
  { sink: { concurrency: 100 } },
);
process.on("disconnect", () => process.exit());
