// A bot that works off a backlog with grammY's runner, and tells how fast.
import assert from "node:assert";
import { run } from "@grammyjs/runner";
import { countTimings, outputs } from "./outputs.js";
import { grammyBot, stepsOf } from "./workload.js";

const { observed, warmUp, updates, ...servers } = JSON.parse(process.argv[2]);
process.on("disconnect", () => process.exit());
const gramscope = observed && (await import("gramscope"));
const on = observed && (await (await import("./subscribers.js")).turnOn(servers));
const inspector = observed && (await outputs.inspector()).url;
const bot = grammyBot({ telegram: servers.telegram, hooks: observed && { prepare: gramscope.instrument } });

let done = 0;
let begunAt;
const perSecond = await new Promise((resolve) => {
  const handleUpdate = async (update) => {
    await bot.handleUpdate(update);
    if (++done === warmUp) begunAt = performance.now();
    if (done === warmUp + updates) resolve((updates * 1000) / (performance.now() - begunAt));
  };
  const errorHandler = (error) => {
    console.error(error);
    process.exit(1);
  };
  run({ api: bot.api, init: () => bot.init(), errorHandler, handleUpdate }, { sink: { concurrency: 100 } });
});

if (observed) {
  assert.ok(on.log.lines >= done, "log lines are missing");
  assert.ok((await countTimings()) >= done * stepsOf(), "timings are missing");
  // The parent looks for this report and for the spans at the receiver.
  gramscope.captureError(new Error("A probe"));
  await (await import("@sentry/node")).flush(20_000);
  await on.sdk.shutdown();
}
process.send({ perSecond, inspector });
