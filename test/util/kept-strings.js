// Keeps short strings that came from huge ones, and tells how many bytes each kind holds.
import { setImmediate as nextTurn } from "node:timers/promises";
import { Bot } from "grammy";
import { captureError, instrument, named, redactError, subscribe, traced, warn } from "gramscope";
import { inspectorHandler } from "gramscope/inspector";

const ROUNDS = 40;
const huge = (n) => `${n}_Word`.padEnd(500_000, "x");
const slice = (n, length = 16) => huge(n).slice(0, length);
const failure = (fields) => Object.assign(new Error("failed"), fields);

const kept = [];
inspectorHandler({ token: "0123456789abcdef" });
subscribe({
  "handler.stop": ({ handler }) => kept.push(handler),
  "error.captured": ({ errorType, errorMessage }) => kept.push(errorType, errorMessage),
  warning: ({ code, message }) => kept.push(code, message),
});

const bot = instrument(new Bot("123456:secret", { botInfo: { id: 123_456, username: "b" } }));
let work;
bot.on("message", (ctx) => void work(ctx.update.update_id));

const KINDS = {
  name: (n) => traced(slice(n), () => {}),
  cutName: (n) => traced(slice(n, 5000), () => {}),
  givenName: (n) => kept.push(named(slice(n), {})),
  errorMessage: (n) => captureError(failure({ message: slice(n) })),
  errorType: (n) => captureError(failure({ name: slice(n) })),
  errorCode: (n) => kept.push(redactError(failure({ code: slice(n) })).code),
  warning: (n) => warn({ bot: "123456", framework: "grammy" }, slice(n), slice(n, 30)),
};

async function memory() {
  await nextTurn();
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

const held = {};
let id = 0;
for (const [kind, run] of Object.entries(KINDS)) {
  work = run;
  const before = await memory();
  for (let round = 0; round < ROUNDS; round++) {
    await bot.handleUpdate({ update_id: ++id, message: { chat: { id: 1, type: "private" } } });
  }
  held[kind] = (await memory()) - before;
}
console.log(JSON.stringify({ held, kept: kept.length }));
