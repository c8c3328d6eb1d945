import "gramscope/register";
import { instrument } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, it } from "vitest";
import { startNode } from "../../support/child.js";
import { chainCases } from "./chain-cases.js";
import { auth, done, gramio, startBot } from "./support.js";

const untouched = (target) => target;
chainCases(untouched);

it.each([
  ["alone", untouched],
  ["with instrument() too", instrument],
])("observes a bot without the format plugin once, %s", async (_, prepare) => {
  const { bot, send, events } = await startBot(prepare, { plugins: { format: false } });
  await bot.api.sendMessage({ chat_id: 1, text: "hi" });
  bot.extend(prepare(new gramio.Composer().use(auth).command("ban", done)));
  expect(await send("/ban")).toEqual(["auth", "handler command:ban", "handled"]);
  expect(events.of("request.stop")).toHaveLength(1);
});

it.each([
  ["module", 'import { Bot, Composer, Plugin } from "gramio"; import { subscribe } from "gramscope";'],
  ["commonjs", 'const { Bot, Composer, Plugin } = require("gramio"), { subscribe } = require("gramscope");'],
])("patches the classes of a %s app", async (type, imports) => {
  const source = `${imports}
    subscribe({ "handler.stop": (event) => console.log(event.handler) });
    const feature = new Composer().command("ban", () => {});
    const plugin = new Plugin("words").hears(/ban/, () => {});
    const bot = new Bot("1:a", { api: { baseURL: "http://127.0.0.1:0/bot" } });
    bot.extend(feature).extend(plugin).updates.handleUpdate(${JSON.stringify(updates.command("ban"))});`;
  const { exited } = startNode(["--import", "gramscope/register", `--input-type=${type}`, "--eval", source]);
  expect(await exited).toMatchObject({ code: 0, stdout: "command:ban\nhears:/ban/\n", stderr: "" });
});
