import "gramscope/register";
import { instrument, named } from "gramscope";
import { expect, it } from "vitest";
import { composerCases } from "./composer-cases.js";
import { enter, STAGED, sceneCases } from "./scene-cases.js";
import { done, freshTelegraf, pass, setUp } from "./support.js";

const untouched = (target) => target;
composerCases(untouched);
sceneCases(untouched);

it("sees into what feature modules made before there was a bot", async () => {
  const telegraf = freshTelegraf();
  const { Composer, Scenes, session } = telegraf;
  const cart = new Scenes.BaseScene("cart").enter(pass, named("welcome", done)).on("text", done);
  const stage = new Scenes.Stage([cart]).middleware();
  const feature = new Composer(pass, Composer.command("cart", enter("cart")));
  const { bot, send, warnings } = await setUp(untouched, { telegraf });
  bot.use(session(), stage, feature);
  expect(await send("/cart")).toEqual([...STAGED, "pass", "handler command:cart", "pass", "handler welcome"]);
  expect(await send("hi")).toEqual([...STAGED, "handler scene:cart/on:text"]);
  expect(warnings()).toEqual([]);
});

it("adds no second layer for an app that calls instrument() too", async () => {
  const { bot, send, events, warnings } = await setUp(untouched);
  instrument(bot.command("ban", (context) => context.reply("Banned")));
  expect(await send("/ban")).toEqual(["handler command:ban"]);
  expect(events.of("request.stop").map(({ method }) => method)).toEqual(["getMe", "sendMessage"]);
  expect(warnings()).toEqual([]);
});
