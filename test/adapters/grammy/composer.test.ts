import { Composer } from "grammy";
import { channels, instrument } from "gramscope";
import { describe, expect, it } from "vitest";
import { composerCases } from "./composer-cases.js";
import { done, stepsBot } from "./steps.js";

composerCases(instrument);

describe("a composer that was filled first", () => {
  const filled = () => {
    const feature = new Composer();
    feature.command("ban", done);
    return feature;
  };

  it("is one span, which handles the update", async () => {
    const { bot, send, seen } = await stepsBot(instrument);
    bot.use(filled());
    expect(await send("/ban")).toEqual(["Composer"]);
    expect(seen).toMatchObject({ outcome: "handled", warnings: [] });
  });

  it("shows what comes after instrument(), and warns once of the rest", async () => {
    const { bot, send, seen } = await stepsBot(instrument);
    const feature = filled();
    bot.use(instrument(feature));
    feature.command("kick", done);
    expect(await send("/ban")).toEqual(["Composer"]);
    expect(await send("/kick")).toEqual(["Composer", "handler command:kick"]);
    expect(seen.warnings).toEqual(["late_instrument"]);
  });
});

it("listens for the end of start-up only until the first update", async () => {
  const { bot, send } = await stepsBot(instrument);
  expect(channels.update.start.hasSubscribers).toBe(false);
  bot.route(() => "a", { a: done });
  expect(channels.update.start.hasSubscribers).toBe(true);
  await send("hi");
  expect(channels.update.start.hasSubscribers).toBe(false);
});

it("adds no second layer, and leaves other composers alone", async () => {
  const { use } = Composer.prototype;
  const { bot, send } = await stepsBot(instrument);
  const feature = instrument(instrument(new Composer()));
  feature.command("ban", done);
  instrument(bot).use(feature);
  expect(await send("/ban")).toEqual(["handler command:ban"]);
  expect(new Composer().use).toBe(use);
  expect(Object.keys(feature)).toEqual(Object.keys(new Composer()));
});
