// One bot's life, as the plan in its first argument says. It takes cues on its input and reports on its
// output, so that standard error is all its own. Without subscribers it never loads gramscope.
import { once } from "node:events";
import { writeSync } from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { wayNamed } from "./ways.js";

const plan = JSON.parse(process.argv[2]);
const way = wayNamed(plan.way);
const print = (line) => void writeSync(1, `${line}\n`);

const scene = { title: plan.title, lastWords: () => print("last words") };
function strike(blow, context) {
  if (!way.lingers) scene.lastWords();
  return blow({ ...scene, context });
}

way.prepare?.(scene);
const observer = plan.subscribers && (await import("./subscribers.js"));
await observer?.subscribeAll(plan.subscribers);

const exported = await import(plan.driver);
const driver = exported.driver ?? exported.drivers.find(({ title }) => title === plan.title);
const bot = driver.create({ token: plan.token, apiRoot: process.env.BOT_API_ROOT });
scene.bot = bot;
observer?.instrument(bot.native);

if (way.errorHandler !== false) bot.onError?.((error) => console.error("A handler failed:", error.message));
bot.command("fatal", (context) => strike(way.inHandler, context));
bot.command("waiting", (context) => {
  print("began");
  return bot.reply(context, "done");
});

async function announce(server) {
  if (!server.listening) await once(server, "listening");
  // Before version 2, node-telegram-bot-api's server wants the token in the address.
  const path = bot.native.openWebHook ? plan.token : "";
  print(`webhook http://127.0.0.1:${server.address().port}/${path}`);
}
const listen = (listener) => createServer(listener).listen(0, "127.0.0.1");

const sources = {
  polling: () => void bot.poll(),
  async runner() {
    const runner = (await import("@grammyjs/runner")).run(bot.native);
    bot.stop = runner.stop;
  },
  "the framework's webhook": async () => announce(await (bot.serve?.() ?? listen(await bot.webhook()))),
  "a server that answers at once": () =>
    announce(
      listen(async (request, response) => {
        const update = await json(request);
        response.end();
        bot.handle(update);
      }),
    ),
};

process.stdin.unref().on("data", async (cue) => {
  if (cue.includes("strike")) setTimeout(() => strike(way.inTimer));
  if (!cue.includes("leave")) return;
  await observer?.takeLeave();
  process.exit();
});
await sources[plan.source]();
if (way.atStart) strike(way.atStart);
