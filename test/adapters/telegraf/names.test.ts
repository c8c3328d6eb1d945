import { instrument } from "gramscope";
import { describe, expect, it } from "vitest";
import { composerCases } from "./composer-cases.js";
import { advance, enter, STAGED, sceneCases } from "./scene-cases.js";
import { done, freshTelegraf, pass, setUp } from "./support.js";

composerCases(instrument);
sceneCases(instrument);

describe("what a feature module made before the first instrument()", () => {
  it("is one span, which handles the update", async () => {
    const telegraf = freshTelegraf();
    class Admin extends telegraf.Composer {}
    const admin = new Admin().command("ban", done);
    const kick = telegraf.Composer.command("kick", done);
    const { bot, send, outcome, warnings } = await setUp(instrument, { telegraf });
    bot.use(admin, kick);
    expect(await send("/ban")).toEqual(["Admin"]);
    expect(outcome()).toBe("handled");
    expect(await send("/kick")).toEqual(["Admin", "Composer"]);
    expect(outcome()).toBe("handled");
    expect(warnings()).toEqual([]);
  });

  it("shows in full if the module instruments it first", async () => {
    const telegraf = freshTelegraf();
    const feature = instrument(new telegraf.Composer()).command("ban", done);
    const { bot, send } = await setUp(instrument, { telegraf });
    instrument(bot).use(instrument(feature));
    expect(await send("/ban")).toEqual(["handler command:ban"]);
  });

  it("shows what comes after a late instrument(), and warns once of the rest", async () => {
    const telegraf = freshTelegraf();
    const feature = instrument(new telegraf.Composer().command("ban", done)).command("kick", done);
    const { bot, send, warnings } = await setUp(instrument, { telegraf });
    bot.use(feature);
    expect(await send("/ban")).toEqual(["Composer"]);
    expect(await send("/kick")).toEqual(["Composer", "handler command:kick"]);
    expect(warnings()).toEqual(["late_instrument"]);
  });

  it("keeps the names of its routes", async () => {
    const telegraf = freshTelegraf();
    const router = new telegraf.Router(({ message }) => ({ route: message.text }));
    router.on("sales", pass, done).otherwise(done);
    const { bot, send } = await setUp(instrument, { telegraf });
    bot.use(instrument(router).middleware());
    expect(await send("sales")).toEqual(["handler route:sales"]);
    expect(await send("else")).toEqual(["handler route:otherwise"]);
  });

  it.each([
    ["directly", (stage) => stage],
    ["within a composer", (stage, Composer) => new Composer().use(stage)],
  ])("keeps the names of its scenes, their enter and their steps, installed %s", async (_, pack) => {
    const telegraf = freshTelegraf();
    const { BaseScene, WizardScene, Stage } = telegraf.Scenes;
    const stage = new Stage([
      new BaseScene("cart").enter(done).on("text", enter("signup")),
      new WizardScene("signup", advance(), advance()),
    ]);
    const feature = pack(stage, telegraf.Composer);
    const { bot, send, session } = await setUp(instrument, { telegraf });
    bot.use(session(), feature.middleware()).start(enter("cart"));
    const inner = async (text) =>
      (await send(text)).filter((step) => ![...STAGED, "Composer"].includes(step));
    expect(await inner("/start")).toEqual(["handler command:start", "handler scene:cart/enter"]);
    expect(await inner("hi")).toEqual(["scene:cart", "handler scene:signup/step:0"]);
    expect(await inner("Ada")).toEqual(["handler scene:signup/step:1"]);
  });
});

it("leaves another bot of the process to run as before, with no events", async () => {
  const telegraf = freshTelegraf();
  await setUp(instrument, { telegraf });
  const { bot, send, events, replies, session, Scenes } = await setUp((bot) => bot, { telegraf });
  const wizard = new Scenes.WizardScene("signup", advance(), (context) => context.reply("Thanks"));
  bot.use(session(), new Scenes.Stage([wizard])).start(enter("signup"));
  await send("/start");
  await send("Ada");
  expect(replies()).toEqual(["Thanks"]);
  expect(events.all).toEqual([]);
});

it("adds no key to a bot, a composer or a scene", async () => {
  const make = ({ Telegraf, Composer, Scenes }) => [
    new Telegraf("1:token"),
    new Composer(),
    new Scenes.BaseScene("cart"),
    new Scenes.Stage(),
  ];
  const keys = (targets) => targets.map((target) => Object.keys(target));
  expect(keys(make(freshTelegraf()).map((target) => instrument(target)))).toEqual(
    keys(make(freshTelegraf())),
  );
});
