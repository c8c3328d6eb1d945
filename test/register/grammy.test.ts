import "gramscope/register";
import { Bot, Composer } from "grammy";
import { instrument } from "gramscope";
import { expect, it } from "vitest";
import { composerCases } from "../adapters/grammy/composer-cases.js";
import { conversationCases } from "../adapters/grammy/conversation-cases.js";
import { pluginCases } from "../adapters/grammy/plugin-cases.js";
import { done, pass, stepsBot } from "../adapters/grammy/steps.js";

const untouched = (target) => target;
composerCases(untouched);
pluginCases(untouched);
conversationCases(untouched);

it("sees a composer's constructor arguments, a subclass's too", async () => {
  const { bot, send, seen } = await stepsBot();
  class Feature extends Composer {
    constructor() {
      super(pass);
      this.command("ban", done);
    }
  }
  bot.use(new Composer(pass, new Feature()));
  expect(await send("/ban")).toEqual(["pass", "pass", "handler command:ban"]);
  expect(seen.warnings).toEqual([]);
});

it("adds no second layer for an app that calls instrument() too", async () => {
  const { bot, send, seen } = await stepsBot();
  const feature = new Composer();
  feature.command("ban", pass, done);
  bot.use(instrument(feature));
  instrument(bot);
  expect(await send("/ban")).toEqual(["pass", "handler command:ban"]);
  expect(seen.warnings).toEqual([]);
});

it("leaves the classes as the app expects them", async () => {
  const { bot } = await stepsBot();
  expect(bot).toBeInstanceOf(Composer);
  expect(bot.constructor).toBe(Bot);
  expect(bot.use(pass).constructor).toBe(Composer);
  expect(Composer.name).toBe("Composer");
  expect(Object.keys(bot)).toContain("api");
});
