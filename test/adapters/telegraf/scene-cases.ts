import { named } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { done, pass, setUp } from "./support.js";

export const STAGED = ["session", "Stage"];
export const enter = (id) => (context) => context.scene.enter(id);
export const advance = () => (context) => context.wizard.next();

/** What holds both for `instrument(bot)` and under the preload. */
export function sceneCases(prepare) {
  describe.each([
    ["stage.middleware()", (stage) => stage.middleware()],
    ["the stage itself", (stage) => stage],
  ])("with %s installed", (_, install) => {
    async function staged(makeScenes) {
      const kit = await setUp(prepare);
      const stage = new kit.Scenes.Stage(makeScenes(kit.Scenes, kit));
      kit.bot.use(kit.session(), install(stage));
      kit.bot.hears(/^go (.*)/, (context) => context.scene.enter(context.match[1]));
      const send = async (update) => {
        const steps = await kit.send(update);
        expect(steps.slice(0, 2)).toEqual(STAGED);
        return steps.slice(2).filter((step) => step !== "handler hears:/^go (.*)/");
      };
      return { ...kit, stage, send };
    }

    it("a scene's handlers, and its enter and leave, bear its name", async () => {
      const { bot, send, outcome, warnings } = await staged(({ BaseScene }, { Composer }) => [
        new BaseScene("cart").enter(done).leave(done).command("pay", pass, enter("till")),
        new BaseScene("till").use(Composer.command("pay", done), new Composer().hears("help", pass)),
      ]);
      bot.hears("help", done);
      expect(await send("go cart")).toEqual(["handler scene:cart/enter"]);
      expect(await send("/pay")).toEqual([
        "pass",
        "handler scene:cart/command:pay",
        "handler scene:cart/leave",
      ]);
      expect(await send("/pay")).toEqual(["handler scene:till/command:pay"]);
      expect(await send("help")).toEqual(["handler scene:till/hears:help", "handler hears:help"]);
      expect(await send("other")).toEqual([]);
      expect(outcome()).toBe("unhandled");
      expect(warnings()).toEqual([]);
    });

    it("a wizard's steps go by name or number, and stay the bot's own functions", async () => {
      const askName = (context) => context.wizard.next();
      const steps = [askName, advance(), named("confirm", advance())];
      const { send, stage } = await staged(({ WizardScene }) => [
        new WizardScene("signup", ...steps).command("help", done).leave(done),
      ]);
      expect(await send("go signup")).toEqual(["handler scene:signup/step:askName"]);
      expect(await send("/help")).toEqual(["handler scene:signup/command:help"]);
      expect(await send("Ada")).toEqual(["handler scene:signup/step:1"]);
      expect(await send("yes")).toEqual(["handler confirm"]);
      expect(await send("past the end")).toEqual(["handler scene:signup/leave"]);
      expect(stage.scenes.get("signup").steps).toEqual(steps);
    });

    it("the handlers of a step that is a composer bear the step's name", async () => {
      const { send } = await staged(({ WizardScene }, { Composer }) => [
        new WizardScene(
          "quiz",
          advance(),
          new Composer().action("yes", advance()),
          Composer.on("text", done),
        ),
      ]);
      await send("go quiz");
      expect(await send(updates.buttonPress("yes"))).toEqual(["handler scene:quiz/step:1/action:yes"]);
      expect(await send("hi")).toEqual(["handler scene:quiz/step:2/on:text"]);
    });

    it("a scene that is registered later shows", async () => {
      const { send, stage, Scenes } = await staged(() => []);
      stage.register(new Scenes.BaseScene("late"));
      stage.scenes.get("late").enter(pass, named("welcome", done));
      expect(await send("go late")).toEqual(["pass", "handler welcome"]);
    });

    it("the time in a scene's hooks is not that of the handler that enters it", async () => {
      const pause = () => new Promise((resolve) => setTimeout(resolve, 5));
      const { send, events } = await staged(({ BaseScene, WizardScene }) => [
        new BaseScene("cart").leave(pause),
        new WizardScene("signup", pause).enter((_, next) => pause().then(next)),
      ]);
      await send("go cart");
      await send("go signup");
      const { updateId, duration } = events.of("handler.stop").at(-1);
      const steps = events.of("handler.stop").filter((event) => event.updateId === updateId);
      expect(steps).toHaveLength(4);
      expect(steps.reduce((sum, step) => sum + step.selfDuration, 0)).toBeLessThanOrEqual(duration + 0.5);
    });

    it("an error in enter has one culprit", async () => {
      const { bot, send, events } = await staged(({ BaseScene }) => [
        new BaseScene("cart").enter(() => Promise.reject(new Error("boom"))),
      ]);
      bot.catch(done);
      await send("go cart");
      expect(events.all.filter(({ culprit }) => culprit)).toMatchObject([{ handler: "scene:cart/enter" }]);
    });

    it("the id of a scene that an update made stays out of names", async () => {
      const { bot, send, stage, Scenes } = await staged(() => []);
      bot.on("text", ({ message }) => stage.register(new Scenes.BaseScene(message.text).enter(done)));
      await send("my secret");
      expect(await send("go my secret")).toEqual(["handler scene:dynamic/enter"]);
    });
  });

  it.each(["fork", "tap"])("a %s neither takes an update nor halts it", async (method) => {
    const { bot, send, outcome, Composer } = await setUp(prepare);
    bot.use(Composer[method](Composer.on("text", done)), Composer[method](done));
    await send("hello");
    expect(outcome()).toBe("unhandled");
  });

  it("shows the handlers of the stage itself", async () => {
    const { bot, send, session, Scenes } = await setUp(prepare);
    bot.use(session(), new Scenes.Stage().command("cancel", Scenes.Stage.leave()).middleware());
    expect(await send("/cancel")).toEqual([...STAGED, "handler command:cancel"]);
  });
}
