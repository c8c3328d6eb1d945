import { instrument } from "gramscope";
import { describe, expect, it } from "vitest";
import { chainCases } from "./chain-cases.js";
import { auth, done, fail, gramio, startBot } from "./support.js";

const { Composer, Plugin } = gramio;

chainCases(instrument);

describe("what was filled out of sight", () => {
  it("shows a bot's named middleware, blames the update for a handler, and warns once", async () => {
    const fill = (bot) => bot.onError(done).use(auth).command("ok", done).command("boom", fail);
    const { send, events, warnings } = await startBot((bot) => instrument(fill(bot)));
    expect(await send("/ok")).toEqual(["auth", "handled"]);
    expect(await send("hi")).toEqual(["auth", "unhandled"]);
    expect(await send("/boom")).toEqual(["auth", "error"]);
    expect(events.all.filter((event) => event.culprit)).toHaveLength(1);
    expect(warnings()).toEqual(["late_instrument"]);
  });

  it("tells that a composer handled an update, although the chain goes on after it", async () => {
    const { bot, send, warnings } = await startBot();
    bot.extend(instrument(new Composer()).extend(new Composer().command("ban", done))).use(auth);
    expect(await send("/ban")).toEqual(["auth", "handled"]);
    expect(await send("hi")).toEqual(["auth", "unhandled"]);
    expect(warnings()).toEqual(["late_instrument"]);
  });

  it("names a plugin's middleware after it, with no warning, before instrument() or after", async () => {
    const plugin = (name) =>
      new Plugin(name)
        .use((_, next) => next())
        .derive("message", () => ({}))
        .derive("poll", fail)
        .on("poll", fail);
    const { bot, send, warnings } = await startBot((bot) => instrument(bot.extend(plugin("a"))));
    bot.extend(plugin("b"));
    expect(await send("hi")).toEqual(["a", "derive:a", "b", "derive:b", "unhandled"]);
    expect(warnings()).toEqual([]);
  });
});

it("adds no second layer, and leaves other composers and bots alone", async () => {
  const feature = instrument(instrument(new Composer())).use(auth);
  const observed = await startBot();
  const plain = await startBot((bot) => bot);
  instrument(observed.bot).extend(feature);
  plain.bot.extend(feature);
  expect(await observed.send("hi")).toEqual(["auth", "unhandled"]);
  expect(await plain.send("hi")).toEqual([]);
  expect(Object.keys(observed.bot)).toEqual(Object.keys(plain.bot));
  expect(Object.getOwnPropertyNames(new Composer())).toEqual(["~"]);
});

it("leaves the composer's tracer to the bot", async () => {
  const { bot, send } = await startBot();
  const traced = [];
  bot.updates.composer.trace(({ type }) => void traced.push(type));
  bot.use(auth);
  expect(await send("hi")).toEqual(["auth", "unhandled"]);
  expect(traced).toEqual(["decorate", "use"]);
});
