// A polling bot for the preload. Each command dies, or hangs, in its own way.
import { writeSync } from "node:fs";
import { Bot } from "grammy";

const print = (line) => writeSync(1, `${line}\n`);
const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
const kill = () => process.kill(process.pid, "SIGKILL");
const freeze = () => {
  print("frozen");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
};
process.on("SIGUSR2", freeze);

bot.use(async function session(ctx, next) {
  if (ctx.hasCommand("before")) kill();
  await next();
  if (ctx.hasCommand("after")) kill();
});
bot.command(["hello", "after"], (ctx) => ctx.reply("Hello."));
bot.command("kill", kill);
bot.command("leak", () => {
  for (const kept = []; ; ) kept.push(new Array(10_000).fill({}));
});
bot.command("freeze", freeze);
bot.command("hang", () => new Promise(() => print("hanging")));
bot.command("wait", () => new Promise((resolve) => setTimeout(resolve, 600_000)));
bot.command("crash", () => new Promise(() => setTimeout(() => JSON.parse("{"))));
bot.command("exit", (ctx) => process.exit(Number(ctx.match)));
bot.command("stop", () => void bot.stop());
await bot.start({ onStart: () => print("started") });
