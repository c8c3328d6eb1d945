import { conversations, createConversation } from "@grammyjs/conversations";
import { Composer, session } from "grammy";
import { Scene, ScenesComposer } from "grammy-scenes";
import { captureError, current, span, subscribe, traced } from "gramscope";
import { describe, expect, it, onTestFinished } from "vitest";
import { done, pass, press, stepsBot } from "./steps.js";

/** What holds whether `prepare` instruments its argument or the preload has. */
export function conversationCases(prepare) {
  /** `say` gives an update's outcome with who is behind it. `told` has the captured errors and the halts. */
  async function start() {
    current();
    const rig = await stepsBot(prepare);
    const told = { captured: [], halts: [] };
    let end;
    const ended = ({ outcome, handler, haltedBy }) => {
      end = [outcome, handler ?? haltedBy].filter(Boolean).join(" ");
    };
    onTestFinished(
      subscribe({
        "update.stop": ended,
        "update.exception": ended,
        "error.captured": ({ errorMessage }) => told.captured.push(errorMessage),
        "middleware.stop": ({ middleware, halted }) => halted && told.halts.push(middleware),
      }),
    );
    const say = (update) => rig.send(update).then(() => end);
    return { ...rig, say, told };
  }

  async function talking(order, options = {}) {
    const rig = await start();
    rig.bot.use(conversations(), createConversation(order, { id: "order", ...options }));
    rig.bot.command("order", (ctx) => ctx.conversation.enter("order"));
    expect(await rig.say("/order")).toBe("handled command:order");
    return rig;
  }

  describe("a conversation", () => {
    it("handles what it waits for, and halts what it drops", async () => {
      const { say, told } = await talking(async (conversation) => {
        await conversation.waitFor(":text");
        await conversation.waitFor(":text", { otherwise: (ctx) => ctx.reply("Text, please") });
      });
      expect(await say(press("x"))).toBe("halted conversation:order");
      expect(await say("tea")).toBe("handled conversation:order");
      expect(await say(press("x"))).toBe("halted conversation:order");
      expect(await say("two")).toBe("handled conversation:order");
      expect(await say("more")).toBe("unhandled");
      expect(told.halts).toEqual(["conversation:order", "conversation:order"]);
    });

    it("leaves what it passes on to the rest of the chain", async () => {
      const { bot, say } = await talking((conversation) => conversation.waitFor(":photo", { next: true }));
      bot.hears("help", done);
      expect(await say("help")).toBe("handled hears:help");
      expect(await say("tea")).toBe("unhandled");
    });

    it("counts nothing again as it replays", async () => {
      const { say, seen, told } = await talking(async (conversation) => {
        for (let round = 0; round < 3; round++) {
          const ctx = await conversation.waitFor(":text");
          if (ctx.hasText("bad")) captureError(new Error(`round ${round}`));
          else await traced(`round${round}`, () => ctx.reply("Noted"));
        }
      });
      expect(await say("bad")).toBe("error conversation:order");
      expect(await say("good")).toBe("handled round1");
      expect(await say(press("x"))).toBe("halted conversation:order");
      expect(await say("good")).toBe("handled round2");
      expect(seen.steps.filter((step) => step.startsWith("handler"))).toEqual(["handler round2"]);
      expect(told.captured).toEqual(["round 0"]);
    });

    it("times a `span` once, and still runs its work in each replay", async () => {
      const timed = [];
      onTestFinished(subscribe({ "operation.stop": ({ name }) => timed.push(name) }));
      let runs = 0;
      const { say } = await talking(async (conversation) => {
        span("price", () => runs++);
        await conversation.wait();
      });
      await say("tea");
      expect([timed, runs]).toEqual([["price"], 2]);
    });

    it("counts what runs anew after a rewind, and in `external`", async () => {
      const { say, told } = await talking(async (conversation) => {
        await conversation.wait();
        const checkpoint = conversation.checkpoint();
        await conversation.external(() => captureError(new Error("inside")));
        captureError(new Error("after"));
        if ((await conversation.wait()).hasText("again")) await conversation.rewind(checkpoint);
      });
      for (const text of ["tea", "again"]) await say(text);
      expect(await say("done")).toBe("handled conversation:order");
      expect(told.captured).toEqual(["inside", "after", "inside", "after"]);
    });

    it("tells the replays of parallel instances apart", async () => {
      const { say, told } = await talking(
        async (conversation) => {
          const first = await conversation.waitForHears(/^a/);
          captureError(new Error(first.msg.text));
          await conversation.waitForHears("b");
        },
        { parallel: true },
      );
      await say("/order");
      for (const text of ["a1", "a2", "b", "b"]) await say(text);
      expect(told.captured).toEqual(["a1", "a2"]);
    });
  });

  it("the steps of grammy-scenes are handlers, and an update that none takes is halted", async () => {
    const { bot, say, told } = await start();
    const order = new Scene("order");
    order.label("ask").step((ctx) => ctx.reply("What?"));
    order.wait("what").on("message:text", (ctx) => ctx.scene.resume());
    order.label("thank").step((ctx) => ctx.reply("Thanks"));
    const scenes = new ScenesComposer(order);
    bot.use(session({ initial: () => ({}) }), scenes.manager());
    bot.command("order", (ctx) => ctx.scenes.enter("order"));
    bot.use(scenes);

    expect(await say("/order")).toBe("handled scene:order/step:ask");
    expect(await say(press("x"))).toBe("halted ScenesComposer");
    expect(await say("tea")).toBe("handled scene:order/step:thank");
    expect(await say("more")).toBe("unhandled");
    expect(told.halts).toEqual(["ScenesComposer"]);
  });

  describe.each([
    ["on the fork", (bot, fn) => bot.fork().on("message", fn)],
    ["on a composer in the fork", (bot, fn) => bot.fork(withHandler(prepare(new Composer()), fn))],
  ])("a handler %s", (_, install) => {
    it("decides nothing while it only listens", async () => {
      const { bot, say, told } = await start();
      install(bot, done);
      bot.fork(function count() {});
      bot.use(function ban(ctx, next) {
        return ctx.hasText("spam") ? undefined : pass(ctx, next);
      });
      bot.command("start", done);
      expect(await say("spam")).toBe("halted ban");
      expect(await say("hello")).toBe("unhandled");
      expect(await say("/start")).toBe("handled command:start");
      expect(told.halts).toEqual(["ban"]);
    });

    it("has handled an update that it alone answers", async () => {
      const { bot, say } = await start();
      install(bot, (ctx) => ctx.reply("Hello"));
      expect(await say("hello")).toBe("handled on:message");
    });
  });
}

function withHandler(composer, handler) {
  composer.on("message", handler);
  return composer;
}
