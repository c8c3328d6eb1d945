import { instrument } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, it } from "vitest";
import { done, gramio, startBot } from "./support.js";

// These stand in for @gramio/scenes 0.7 and @gramio/prompt, on GramIO's real composers and plugins. They have
// only the shape that the adapter relies on.

const KINDS = ["message", "callback_query"];

class Scene extends gramio.Composer {
  stepsCount = 0;
  built = new Map();

  constructor(name) {
    super({ name });
    this.name = name;
  }

  ask() {}

  onEnter(hook) {
    this.entered = hook;
    return this;
  }

  step(first, fn) {
    if (KINDS.includes(first)) {
      const id = this.stepsCount++;
      return this.use((context, next) =>
        context.at === id && context.is(first) ? fn(context, next) : next(),
      );
    }
    const composer = new gramio.Composer();
    fn(composer);
    this.built.set(first, composer);
    return this;
  }

  async dispatchActive(context, onward = done) {
    const step = this.built.get(context.at);
    const chain = [this, ...(step ? [step] : [])].flatMap((one) => one["~"].middlewares.map(({ fn }) => fn));
    await gramio.compose(chain)(context, onward);
  }
}

async function inScene(scene, { passthrough = true } = {}) {
  const rig = await startBot();
  const user = { at: undefined };
  const plugin = new gramio.Plugin("@gramio/scenes[order]").on(KINDS, (context, next) => {
    context.at = user.at;
    return user.at === undefined ? next() : scene.dispatchActive(context, passthrough ? next : undefined);
  });
  rig.bot.extend(plugin).command("order", (context) => scene.entered(context));
  const say = async (at, update) => {
    user.at = at;
    await rig.send(update);
    const { outcome, handler, haltedBy } = rig.events.of("update.stop").at(-1);
    return [outcome, handler ?? haltedBy].filter(Boolean).join(" ");
  };
  const halts = () => rig.events.of("middleware.stop").filter(({ halted }) => halted);
  return { ...rig, say, halts };
}

function order(scene) {
  return scene
    .onEnter(done)
    .command("cancel", done)
    .step("message", done)
    .step("pay", (step) => step.callbackQuery("yes", done));
}

it("an instrumented scene's hooks, steps and handlers bear its name", async () => {
  const { say, halts, warnings } = await inScene(order(instrument(new Scene("order"))));
  expect(await say(undefined, "/order")).toBe("handled scene:order/enter");
  expect(await say(0, "tea")).toBe("handled scene:order/step:0");
  expect(await say(0, "/cancel")).toBe("handled scene:order/command:cancel");
  expect(await say("pay", updates.buttonPress("yes"))).toBe("handled scene:order/step:pay/callbackQuery:yes");
  expect(await say("pay", "tea")).toBe("unhandled");
  expect([halts(), warnings()]).toEqual([[], []]);
});

it("an update that a scene neither takes nor passes on is halted by the plugin", async () => {
  const { say } = await inScene(order(instrument(new Scene("order"))), { passthrough: false });
  expect(await say("pay", "tea")).toBe("halted @gramio/scenes[order]");
});

it("the plugin stands for a scene that is not instrumented", async () => {
  const { say, halts } = await inScene(order(new Scene("order")));
  expect(await say(0, "tea")).toBe("handled @gramio/scenes[order]");
  expect(await say(undefined, "tea")).toBe("unhandled");
  expect(halts()).toEqual([]);
});

it("the prompt plugin handles the answer that it waits for", async () => {
  const { bot, send, events } = await startBot();
  bot.extend(
    new gramio.Plugin("@gramio/prompt").on(KINDS, (context, next) => context.text === "Ada" || next()),
  );
  await send("Ada");
  await send("other");
  expect(events.of("update.stop")).toMatchObject([
    { outcome: "handled", handler: "@gramio/prompt" },
    { outcome: "unhandled" },
  ]);
});
