import { Bot } from "grammy";
import { instrument, subscribe } from "gramscope";
import { telegramError, updates } from "gramscope/testing";
import { Scenes, session, Telegraf } from "telegraf";
import { expect, onTestFinished, test } from "vitest";
import { drivers } from "../conformance/harness.js";
import { fakeTelegram } from "../support/telegram.js";

const file = expect.stringMatching(/test\/adapters\/hidden-fields\.test\.ts$/);
const start = () => ({ update_id: 1, ...updates.command("start") });
const thisLine = () => Number(/:(\d+):\d+\)?$/.exec(new Error().stack.split("\n")[2])[1]);

function heard(...names) {
  const events = [];
  onTestFinished(subscribe(Object.fromEntries(names.map((name) => [name, (event) => events.push(event)]))));
  return events;
}

test.each(["bot", "update"])(
  "grammY's refusal finds its request past a transformer of the %s",
  async (owner) => {
    const telegram = await fakeTelegram();
    const events = heard("request.stop", "handler.exception");
    const bot = new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } });
    instrument(bot);
    const copying = (previous, method, payload, signal) => previous(method, { ...payload }, signal);
    if (owner === "bot") bot.api.config.use(copying);
    bot.command("start", (ctx) => {
      if (owner === "update") ctx.api.config.use(copying);
      return ctx.reply("hi");
    });
    await bot.init();
    telegram.expect("sendMessage", telegramError(400, "Bad Request: message is too long"));
    await expect(bot.handleUpdate(start())).rejects.toThrow();

    const [request, failure] = events.slice(-2);
    expect(request).toMatchObject({ method: "sendMessage", ok: false });
    expect(failure.request).toBe(request);
  },
);

test("a wizard's step has its function and the file of its scene", async () => {
  const { token, apiRoot } = await fakeTelegram();
  const events = heard("handler.stop");
  const bot = new Telegraf(token, { telegram: { apiRoot } });
  instrument(bot);
  const wizard = new Scenes.WizardScene("order", function askSize() {});
  bot.use(session(), new Scenes.Stage([wizard]).middleware());
  bot.command("start", (ctx) => ctx.scene.enter("order"));
  await bot.handleUpdate(start());
  expect(events[0].site).toMatchObject({ function: "askSize", file });
});

test("what a scene's constructor is given has that line, and not the line of its Stage", async () => {
  const { token, apiRoot } = await fakeTelegram();
  const events = heard("handler.start");
  const bot = instrument(new Telegraf(token, { telegram: { apiRoot } }));
  const options = { enterHandlers: [async (_, next) => void (await next())] };
  const [wizard, line] = [new Scenes.WizardScene("order", options as never, () => {}), thisLine()];
  bot.use(session(), new Scenes.Stage([wizard]).middleware());
  bot.command("start", (ctx) => ctx.scene.enter("order"));
  await bot.handleUpdate(start());
  expect(events.slice(1).map(({ handler, site }) => ({ handler, site }))).toMatchObject([
    { handler: "scene:order/enter", site: { file, line } },
    { handler: "scene:order/step:0", site: { file, line } },
  ]);
});

test.each(drivers.filter(({ can }) => !can.middleware))(
  "a once() listener of $title has its site, and one from before instrument no file",
  async (driver) => {
    const events = heard("handler.stop");
    const bot = driver.create(await fakeTelegram());
    bot.native.on("message", function early() {});
    instrument(bot.native);
    bot.handle(start());
    bot.native.once("message", function late() {});
    bot.handle(start());
    expect(events.slice(1).map(({ site }) => site)).toEqual([
      { function: "early" },
      { function: "late", file, line: expect.any(Number) },
    ]);
  },
);
