import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { instrument, named } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { gate } from "../support/changes.js";
import { loadFramework } from "./driver.js";
import { eachDriver, setUp } from "./harness.js";

/** The steps of one update, in the order that they began. */
async function stepsOf({ events }, bot, update = updates.buttonPress("buy")) {
  const before = events.all.length;
  await bot.handle(update);
  return events.all
    .slice(before)
    .filter(
      ({ name, updateId }) => /^(?:handler|middleware)\.start/.test(name) && updateId === update.update_id,
    )
    .map(({ handler, middleware }) => handler ?? middleware);
}

/** Each call makes another function, with no name. */
const passing = () => (_, next) => next?.();

function registerButtons(bot) {
  bot.onButton(function audit(_, next) {
    return next?.();
  });
  bot.onButton(function charge(_, next) {
    return next?.();
  });
  bot.onButton(passing());
}

eachDriver((driver) => {
  const { button } = driver.names;
  const BUTTONS = [button, `${button}#charge`, `${button}#3`];

  test("of the functions on one trigger, the first keeps its name and the others get theirs or a number", async () => {
    const rig = await setUp(driver);
    registerButtons(rig.bot);
    expect(await stepsOf(rig, rig.bot)).toEqual(BUTTONS);
  });

  test("a second bot that the same code builds has the same names", async () => {
    const rig = await setUp(driver);
    const second = driver.create(rig.telegram);
    instrument(second.native);
    registerButtons(rig.bot);
    registerButtons(second);
    expect([await stepsOf(rig, second), await stepsOf(rig, rig.bot)]).toEqual([BUTTONS, BUTTONS]);
  });

  test("the first to be registered keeps the name, whichever runs first", async () => {
    const rig = await setUp(driver);
    const patterns = [/^hi/, /^hi/];
    // The two read the same, and only the second matches.
    Object.assign(patterns[0], { exec: () => null });
    for (const pattern of patterns) rig.bot.hears(pattern, () => {});
    expect(await stepsOf(rig, rig.bot, updates.text("hi"))).toEqual([`${driver.names.hi}#2`]);
  });

  test("one function that is registered twice has one name, and named() may give two the same", async () => {
    const rig = await setUp(driver);
    const twice = passing();
    for (const handler of [twice, twice, named("pay", passing()), named("pay", passing())]) {
      rig.bot.onButton(handler);
    }
    expect(await stepsOf(rig, rig.bot)).toEqual([button, button, "pay", "pay"]);
  });

  test("what each update registers adds no name after the first", async () => {
    const rig = await setUp(driver);
    rig.bot.onButton((_, next) => {
      rig.bot.onButton(passing());
      return next?.();
    });
    const names = new Set();
    for (let count = 0; count < 6; count++) for (const name of await stepsOf(rig, rig.bot)) names.add(name);
    expect([...names]).toEqual([button, expect.any(String)]);
  });
});

eachDriver((driver) => {
  test("nameless middleware on one line are numbered", async () => {
    const rig = await setUp(driver);
    for (const middleware of [passing(), passing()]) rig.bot.use(middleware);
    const [first, second] = await stepsOf(rig, rig.bot);
    expect(first).toMatch(/^[\w.-]+\.ts:\d+$/);
    expect(second).toBe(`${first}#2`);
  });

  test("those on the same line of files of one name are told apart by their folders", async () => {
    const rig = await setUp(driver);
    const app = mkdtempSync(join(tmpdir(), "gramscope-"));
    onTestFinished(() => rmSync(app, { recursive: true }));
    for (const folder of ["shop/src", "admin", "help/src", "."]) {
      const file = join(app, folder, "index.cjs");
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, "module.exports = (bot) => bot.use((_, next) => next());");
      loadFramework(file)(rig.bot.native);
    }
    expect(await stepsOf(rig, rig.bot)).toEqual([
      "index.cjs:1",
      "admin/index.cjs:1",
      "help/src/index.cjs:1",
      "index.cjs:1#4",
    ]);
  });

  test("a bot made for each request has the same names while earlier ones are still at work", async () => {
    const rig = await setUp(driver);
    const slow = gate();
    const build = () => {
      const bot = driver.create(rig.telegram);
      instrument(bot.native);
      bot.native.use((_, next) => next());
      bot.native.use((_, next) => next());
      registerButtons(bot);
      bot.command("slow", () => slow.opened);
      return bot;
    };
    const alone = await stepsOf(rig, build());
    const held = build().handle(updates.command("slow"));
    await rig.events.waitFor("handler.start", { handler: "command:slow" });
    const beside = await stepsOf(rig, build());
    slow.open();
    await held;

    expect(new Set(alone).size).toBe(5);
    expect(beside).toEqual(alone);
  });
}, "middleware");
